"""The whole default estimate: its overhead, its threads, its growth and its compilation."""

import json
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import call

import numpy as np
from _harness import best_of, print_table, run_child, two_core_ceiling
from engine_problems import coherency, eeg, hcp, penalties, side_by_side, simulated
from threadpoolctl import threadpool_limits

import fcspectral as fcs

BANDS = ["bold", "slow5", "slow4", "slow3"]


def time_jobs(quick: bool) -> None:
    """Print `connectivity()` against our bare path, against scikit-learn, and on two threads."""
    rows = []
    for size in (94,) if quick else (94, 360):
        series, repeats = hcp(size), 5
        S = coherency(series)
        fcs.connectivity(series, BANDS, n_jobs=2)  # loads the kernels, and the threads' library
        with threadpool_limits(1):
            whole = best_of(partial(fcs.connectivity, series), repeats)
            path = best_of(partial(fcs.cglasso_path, S, penalties(S)), repeats)
            one, two = (
                best_of(partial(fcs.connectivity, series, BANDS, n_jobs=n), repeats) for n in (1, 2)
            )
        rows.append([size, "connectivity()", whole, "our bare path", path, path / whole])
        if size == 94:
            rows.append(_against_cross_validation(whole, cap=2 if quick else 60))
        rows.append([size, "4 bands, two threads", two, "one thread", one, one / two])
    bands = partial(fcs.connectivity, eeg(), ["alpha"] if quick else ["theta", "alpha", "beta"])
    with threadpool_limits(1):
        default, plain = best_of(bands), best_of(partial(bands, method="cglasso"))
    rows.append(["64 (EEG)", "connectivity()", default, 'method="cglasso"', plain, plain / default])
    header = "Regions", "Work", "Seconds", "Against", "Seconds", "Times as fast"
    print_table(header, rows)
    print(f"Independent work gains {two_core_ceiling():.2f} times from the second core.\n")


def time_threads(quick: bool) -> None:
    """Print what a second core gains for one large fit, and for two that share nothing."""
    series = side_by_side(500 if quick else 1000)
    S = coherency(series)
    jobs: dict[str, Callable[[], object]] = {
        "One fit": partial(fcs.cglasso, S, penalties(S)[-2]),
        "A path": partial(fcs.cglasso_path, S),
        "connectivity()": partial(fcs.connectivity, series),
    }

    def turn(job: Callable[[], object]) -> list[float]:
        with threadpool_limits(2):
            shared = best_of(job, 1)
        with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
            return [best_of(job, 1), shared, best_of(lambda: list(pool.map(call, [job] * 2)), 1)]

    rows = []
    for name, job in jobs.items():
        one, shared, both = np.min([turn(job) for _ in range(1 if quick else 3)], axis=0)
        rows.append([name, one, shared, one / shared, 2 * one / both])
    header = "One thread (s)", "Two threads (s)", "Gain", "Gain of two such jobs at once"
    print_table([f"{len(S):,} regions", *header], rows)


def time_growth(quick: bool) -> dict[int, float]:
    """Print the time and peak memory of default estimates, and return the times by size."""
    rows, seconds = [], {}
    sizes = (50, 100) if quick else (125, 250, 500, 1000, 2000)
    for source, size in [("hcp", 94 if quick else 360), *(("simulated", n) for n in sizes)]:
        child = run_child([sys.executable, __file__, source, str(size)])
        found = json.loads(child.stdout)
        rows.append(["HCP" if source == "hcp" else "Simulated", size, *found, child.peak_mb])
        if source == "simulated":
            seconds[size] = found[0]
    header = "Data", "Regions", "Seconds", "Edges", "Residual", "Peak MB"
    print_table(header, rows)
    power = np.polyfit(np.log(sizes[-3:]), np.log([seconds[n] for n in sizes[-3:]]), 1)[0]
    print(f"From {sizes[-3:][0]} to {sizes[-1]} regions, time grows as regions ** {power:.1f}.\n")
    return seconds


def time_compilation() -> None:
    """Print the time of a process that makes one small fit, with an empty cache and a full one."""
    code = "import fcspectral as fcs; fcs.cglasso([[1, 0.5j], [-0.5j, 1]], 0.1)"
    with tempfile.TemporaryDirectory() as cache:
        rows = [
            [name, run_child([sys.executable, "-c", code], env={"NUMBA_CACHE_DIR": cache}).seconds]
            for name in ("First, which compiles", "Later")
        ]
    print_table(["Process that imports and makes one fit", "Seconds"], rows)


def _against_cross_validation(ours: float, cap: float) -> list[object]:
    code = f"import engine_jobs; engine_jobs.cross_validate({cap})"
    child = run_child([sys.executable, "-c", code], env={"PYTHONPATH": sys.path[0]})
    seconds = float(child.stdout)
    bound = "> " if seconds >= cap else ""
    times = [f"{bound}{seconds:.3g}", f"{bound}{seconds / ours:.0f}"]
    return [94, "connectivity()", ours, "GraphicalLassoCV", *times]


def cross_validate(cap: float) -> None:
    """Print the seconds that scikit-learn takes on the standardised series, or `cap` if longer."""
    import os
    import signal

    from sklearn.covariance import GraphicalLassoCV

    def report(seconds: float) -> None:
        print(seconds, flush=True)
        os._exit(0)

    warnings.simplefilter("ignore")
    data = hcp(94).runs[0]
    data = (data - data.mean(axis=0)) / data.std(axis=0)
    signal.signal(signal.SIGALRM, lambda *_: report(cap))
    signal.setitimer(signal.ITIMER_REAL, cap)
    # A tight enet_tol makes it faster than its default does, as on a path.
    report(best_of(lambda: GraphicalLassoCV(enet_tol=1e-8).fit(data), 1))


def _estimate(source: str, size: int) -> None:
    """Print the seconds, edges and residual of one default estimate, in a process of its own."""
    fcs.connectivity(simulated(200))  # imports and kernels
    series = hcp(size) if source == "hcp" else simulated(size)
    start = time.perf_counter()
    network = fcs.connectivity(series)["bold"]
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, int(network.adjacency.sum()) // 2, f"{network.kkt_residual:.1e}"]))


if __name__ == "__main__":
    _estimate(sys.argv[1], int(sys.argv[2]))
