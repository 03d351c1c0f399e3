"""Paths of 20 penalties: ours beside each peer, each in a process of its own."""

import json
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from _harness import print_table, run_child
from engine_peers import RESIDUAL, SOLVERS, Run
from engine_problems import penalties

OURS, OURS_DIAGONAL = "fcspectral", "fcspectral, diagonal penalised"

COMPLEX_PEERS = ["NumPy ADMM"]
REAL_PEERS = ["R glassoFast", "scikit-learn", "GGLasso", "skglm", "R glasso", "R huge"]
PATIENCE = 60  # times our own seconds, after which a peer is stopped
LARGEST_WITH_PEERS = 360
SHORTEST_CAP, OUR_CAP = 8.0, 300.0


@dataclass(frozen=True)
class Timing:
    """One solver on one problem. A peer has the run of `ours` on the same problem."""

    data: str
    size: int
    solver: str
    threads: int
    run: Run
    ours: Run | None = None


def time_paths(problems: dict[str, np.ndarray], real: bool) -> list[Timing]:
    """Time every solver on the matrices or on their real parts, and print the table."""
    timings = []
    for data, matrix in problems.items():
        S = matrix.real if real else matrix
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "problem.npz"
            np.savez(file, S=(S + S.conj().T) / 2, alphas=penalties(S))
            # Few peers use threads, so one problem shows what they give.
            for threads in (1,) if timings else (1, 2):
                peers = REAL_PEERS if real else COMPLEX_PEERS
                timings += _time_problem(file, data, len(S), peers, threads)
    header = "Data", "Regions", "Solver", "Threads", "Seconds", "Residual", "Times ours"
    print_table([*header, "Remark"], map(_row, timings))
    return timings


def _time_problem(file: Path, data: str, size: int, peers: list[str], threads: int) -> list[Timing]:
    timings: dict[str, Timing] = {}
    for peer in peers:
        ours = OURS_DIAGONAL if SOLVERS[peer].penalizes_diagonal else OURS
        if ours not in timings:
            timings[ours] = Timing(data, size, ours, threads, _run(ours, file, threads, OUR_CAP))
        our_run = timings[ours].run
        if our_run.failure:
            raise RuntimeError(f"fcspectral failed on {data}: {our_run.failure}")
        if size <= LARGEST_WITH_PEERS:
            cap = max(SHORTEST_CAP, math.ceil(PATIENCE * our_run.seconds))
            run = _run(peer, file, threads, cap)
            timings[peer] = Timing(data, size, peer, threads, run, our_run)
    return list(timings.values())


def _run(solver: str, file: Path, threads: int, cap: float) -> Run:
    script = Path(__file__).with_name("engine_peers.py")
    child = run_child([sys.executable, script, solver, file, str(cap)], threads=threads)
    return Run(**json.loads(child.stdout.splitlines()[-1]))


def _row(timing: Timing) -> list[object]:
    run, ours = timing.run, timing.ours
    start = [timing.data, timing.size, timing.solver, timing.threads]
    if run.failure:
        return [*start, "", "", "", f"failed: {run.failure}"]
    bound = "> " if run.capped else ""
    ratio = "" if ours is None else f"{bound}{run.seconds / ours.seconds:.1f}"
    residual = "" if run.capped else f"{run.residual:.1e}"
    return [*start, f"{bound}{run.seconds:.3g}", residual, ratio, _remark(timing)]


def _remark(timing: Timing) -> str:
    run, ours = timing.run, timing.ours
    remarks = [f"tolerance {run.tol:g}"] if len(SOLVERS[timing.solver].tolerances) > 1 else []
    if run.capped:
        remarks.append("stopped at the cap")
    if run.capped and ours is not None and (done := len(run.finished_at)):
        # It had not finished the next penalty, so this is a lower bound too.
        bound = run.seconds / ours.finished_at[min(done, len(ours.finished_at) - 1)]
        remarks.append(f"{done} penalties done, over {bound:.0f} times ours up to the next")
    if run.n_aborted:
        remarks.append(f"aborted at {run.n_aborted} of the penalties")
    if run.residual > RESIDUAL:
        remarks.append("short of the residual")
    return "; ".join(remarks)
