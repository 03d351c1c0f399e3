"""Time whole `fcspectral run` processes on a 360-region HCP subject, figures and report included.

    python benchmarks/command.py [--quick] [--baseline REV]

The first call starts with an empty numba cache, and so compiles. With `--baseline`, the same
command also runs from an export of that git revision, in turns with the working tree, so that
a change in the machine's load falls on both.
"""

import argparse
import compileall
import resource
import statistics
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from _harness import ROOT, Child, export, hardware, print_table, run_child, shared_folder

# The installed package must not stand in for the tree that is being timed.
_ENTRY = """
import sys
from pathlib import Path
tree = sys.argv.pop(1)
sys.path.insert(0, tree)
import fcspectral
assert Path(fcspectral.__file__).is_relative_to(tree), fcspectral.__file__
from fcspectral.cli.main import main
sys.exit(main())
"""


@dataclass
class Version:
    """One source tree, a scratch folder of its own, and its calls so far."""

    label: str
    tree: Path
    scratch: Path
    calls: list[Child] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)

    def run(self, recording: Path) -> None:
        """Run the command once more, and check that it wrote its figures and report."""
        out = self.scratch / f"out-{len(self.calls)}"
        arguments = ["run", recording, "--tr", "0.72", "--atlas", "glasser360", "-o", out]
        before = _children_cpu()
        self.calls.append(
            run_child(
                [sys.executable, "-c", _ENTRY, self.tree, *arguments],
                env={"NUMBA_CACHE_DIR": str(self.scratch / "numba")},
            )
        )
        self.cpu_seconds.append(_children_cpu() - before)
        if not (out / "report.html").is_file() or not any(out.glob("figures/*.png")):
            sys.exit(f"{self.label} wrote no report or no figures, so it cannot be compared.")

    @property
    def later(self) -> float:
        """The median wall time of the calls after the first."""
        return statistics.median(call.seconds for call in self.calls[1:])

    def row(self) -> list[object]:
        """Return the table's cells."""
        first, *rest = self.calls
        cpu = statistics.median(self.cpu_seconds[1:])
        peak = max(call.peak_mb for call in rest)
        return [self.label, first.seconds, self.later, cpu, first.peak_mb, peak]


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    """Run the benchmark and print its table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="one later call instead of three")
    parser.add_argument("--baseline", metavar="REV", help="a git revision to compare with")
    options = parser.parse_args()
    recording = min((shared_folder() / "data" / "fmri" / "hcp_glasser_360").glob("*.h5"))

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        versions = [Version("working tree", ROOT, scratch / "ours")]
        if options.baseline:
            tree = export(options.baseline, scratch / "tree")
            versions.append(Version(options.baseline, tree, scratch / "baseline"))
        for version in versions:
            compileall.compile_dir(version.tree / "fcspectral", quiet=1)  # as an installer does
        for _ in range(2 if options.quick else 4):
            for version in versions:
                version.run(recording)

    print(f"fcspectral run on {recording.name}, one thread. {hardware()}")
    times = ["First call (s)", "Later calls (s)", "Their CPU time (s)"]
    header = ["Version", *times, "First peak (MB)", "Later peak (MB)"]
    print_table(header, [version.row() for version in versions])
    if options.baseline:
        ours, baseline = versions
        first = baseline.calls[0].seconds / ours.calls[0].seconds
        print(
            f"Later calls are {baseline.later / ours.later:.2f} times as fast as at "
            f"{baseline.label}, and the first call {first:.2f} times."
        )


if __name__ == "__main__":
    main()
