"""What the benchmark scripts share: timing, peak memory, tables and the real data's folder."""

import hashlib
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# A child's peak memory counts that of the process it was forked from. This launcher is small,
# so what it reports belongs to the command. It also ends the command at the time cap.
_LAUNCHER = """
import resource, signal, subprocess, sys, time
report, cap, *command = sys.argv[1:]
start = time.perf_counter()
child = subprocess.Popen(command)
signal.signal(signal.SIGALRM, lambda *_: child.kill())
signal.setitimer(signal.ITIMER_REAL, float(cap))
code = child.wait()
seconds = time.perf_counter() - start
if code == -signal.SIGKILL and 0 < float(cap) <= seconds:
    code = "capped"
with open(report, "w") as file:
    print(code, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=file)
"""


@dataclass(frozen=True)
class Child:
    """How a child process went. `returncode` is None if it was stopped at the time cap."""

    seconds: float
    peak_mb: float
    returncode: int | None
    stdout: str
    stderr: str


def shared_folder() -> Path:
    """Return the folder that holds data/ and reference/, or exit with the remedy."""
    folder = Path(os.environ.get("FCSPECTRAL_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        sys.exit(f"No recordings in {folder}. Point FCSPECTRAL_SHARED at their folder.")
    return folder


def hardware() -> str:
    """Describe the processor, its widest vectors and the Python in one line."""
    name, vectors = platform.processor() or platform.machine(), ""
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        text = cpuinfo.read_text()
        names = [line for line in text.splitlines() if line.startswith("model name")]
        name = names[0].partition(":")[2].strip() if names else name
        vectors = " (AVX-512)" if "avx512f" in text else " (AVX2)" if "avx2" in text else ""
    return (
        f"{name}{vectors}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def best_of(
    work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> float:
    """Return the shortest time of `repeats` calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def two_core_ceiling() -> float:
    """Return what a second core gains just now on work that shares nothing: 2 on a quiet host."""
    block = bytes(200_000_000)  # hashing it releases the GIL

    def hash_twice(n_threads: int) -> None:
        with ThreadPoolExecutor(n_threads) as pool:
            list(pool.map(hashlib.sha512, [block, block]))

    one, two = (sum(best_of(partial(hash_twice, n), 1) for _ in range(5)) for n in (1, 2))
    return one / two


def run_child(
    command: Sequence[str | Path],
    *,
    threads: int = 1,
    cap: float | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> Child:
    """Run a command with `threads` BLAS threads, and measure its wall time and peak memory.

    It is stopped after `cap` seconds. If it fails and `check` is set, this raises its stderr.
    """
    environment = {**os.environ, **dict.fromkeys(THREAD_VARIABLES, str(threads)), **(env or {})}
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report"
        launch = [sys.executable, "-S", "-c", _LAUNCHER, report, cap or 0, *command]
        done = subprocess.run(
            [str(word) for word in launch], env=environment, capture_output=True, text=True
        )
        if not report.exists():
            raise RuntimeError(f"{command[0]} could not be started:\n{done.stderr}")
        code, seconds, peak = report.read_text().split()
    returncode = None if code == "capped" else int(code)
    if check and returncode:
        raise RuntimeError(f"{command[0]} exited with {returncode}:\n{done.stderr}")
    peak_mb = int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Child(float(seconds), peak_mb, returncode, done.stdout, done.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table. Floats get three significant figures."""
    print("\n| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(_cell(value) for value in row) + " |", flush=True)
    print()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def export(revision: str, folder: Path) -> Path:
    """Unpack a git revision into a new folder."""
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"Cannot export {revision}: {os.fsdecode(archive.stderr).strip()}")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
