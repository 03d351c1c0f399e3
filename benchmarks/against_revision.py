"""The working tree beside a git revision, where users wait. One thread; about ten minutes.

The two take turns, each in a fresh process, so that a change in the machine's load falls on both.
"""

import argparse
import compileall
import json
import statistics
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from _harness import ROOT, best_of, export, hardware, print_table, run_child

JOBS = {  # each one's repeats within a process
    "Real path, 94": 20,
    "Real path, 360": 3,
    "Complex path, 360": 3,
    "Complex path, 1000": 1,
    "Default, 360": 3,
    "Default, 2000": 1,
    "Plain lasso on EEG, 64": 2,
}
DEMO, GROUP_TEST = "First demo, 94", "Group test, 360"


def prepare(job: str) -> Callable[[], object]:
    """Load a job's data, and the kernels that it needs."""
    import engine_problems as problems

    import fcspectral as fcs

    kind, size = job.split(", ")[0], int(job.split(", ")[1])
    fcs.connectivity(problems.simulated(200))
    if "EEG" in kind:
        work = partial(
            fcs.connectivity, problems.eeg(), ["theta", "alpha", "beta"], method="cglasso"
        )
        work()
        return work
    if kind == "Default":
        return partial(
            fcs.connectivity, (problems.hcp if size <= 360 else problems.simulated)(size)
        )
    S = problems.coherency((problems.hcp if size <= 360 else problems.side_by_side)(size))
    S = S.real if kind == "Real path" else S
    fcs.cglasso(S[:200, :200], 0.3)
    return partial(fcs.cglasso_path, S, problems.penalties(S))


def measure(job: str, tree: Path, scratch: Path) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one turn."""
    with tempfile.TemporaryDirectory() as folder:
        cache = folder if job == DEMO else str(scratch)
        env = {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
        if job == DEMO:
            code = "from fcspectral.cli.main import run_as_program; run_as_program()"
            command = [sys.executable, "-P", "-c", code, "demo", "-o", f"{folder}/demo"]
            child = run_child(command, env=env)
            return child.seconds, child.peak_mb
        if job == GROUP_TEST:  # by the tree's own script, which knows its internals
            script, sizes = tree / "benchmarks/permutations.py", ["200", "360", "2", "5000"]
            child = run_child([sys.executable, script, "--child", "fcspectral", *sizes], env=env)
            return json.loads(child.stdout)[0], child.peak_mb
        child = run_child([sys.executable, __file__, str(tree), "--child", job], env=env)
        return float(child.stdout), child.peak_mb


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*JOBS, DEMO, GROUP_TEST]
    parser.add_argument("revision")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="JOB")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--child", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        import fcspectral as fcs

        if not Path(fcs.__file__).is_relative_to(arguments.revision):
            sys.exit(f"{fcs.__file__} stands in for the tree that was to be timed.")
        warnings.simplefilter("ignore", fcs.DataWarning)
        print(best_of(prepare(arguments.child), JOBS[arguments.child]))
        return
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        trees = [ROOT, export(arguments.revision, scratch / "tree")]
        for tree in trees:
            compileall.compile_dir(tree / "fcspectral", quiet=1)  # as an installer does

        def row(job: str) -> list[object]:
            turns = [
                [measure(job, tree, scratch) for tree in trees] for _ in range(arguments.turns)
            ]
            ratios = sorted(theirs[0] / ours[0] for ours, theirs in turns)
            best = [figure for side in zip(*turns, strict=True) for figure in min(side)]
            return [job, *best, statistics.median(ratios), f"{ratios[0]:.2f} to {ratios[-1]:.2f}"]

        print(hardware())
        header = ["Work, regions", "Ours (s)", "MB", f"{arguments.revision} (s)", "MB"]
        print_table([*header, "Times as fast (median)", "Range"], map(row, arguments.only))


if __name__ == "__main__":
    main()
