"""The graphical lasso beside its peers, and the whole default estimate. About fifteen minutes.

The peers are scikit-learn, `pip install gglasso skglm`, and R with glassoFast, glasso and huge.
One that is missing is shown as failed. Every residual is recomputed here, in double precision.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

from _harness import ROOT, hardware, run_child
from engine_jobs import time_compilation, time_growth, time_jobs, time_threads
from engine_limits import time_kernels
from engine_paths import time_paths
from engine_plot import plot_times
from engine_problems import path_problems

import fcspectral as fcs


def time_joint(quick: bool) -> None:
    """Print the joint estimate's own benchmark."""
    script = Path(__file__).with_name("joint.py")
    print(run_child([sys.executable, script, *["--quick"] * quick]).stdout)


SECTIONS = {
    "complex": ("Complex paths", lambda quick: time_paths(path_problems(quick), real=False)),
    "real": ("Real paths", lambda quick: time_paths(path_problems(quick), real=True)),
    "joint": ("The joint estimate", time_joint),
    "jobs": ("The whole default estimate", time_jobs),
    "threads": ("One fit on two cores", time_threads),
    "limits": ("The kernels against the machine's limits", lambda quick: time_kernels()),
    "growth": ("Time and memory by size", time_growth),
    "compile": ("Compilation", lambda quick: time_compilation()),
}


def main() -> None:
    """Run the chosen sections, and draw the plot if all three of its panels were measured."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to check the scripts")
    parser.add_argument("--only", nargs="+", action="extend", choices=SECTIONS, help="sections")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fcs.DataWarning)
    print(hardware(), end="\n\n")
    results = {}
    for name in arguments.only or SECTIONS:
        title, section = SECTIONS[name]
        print(f"### {title}", flush=True)
        results[name] = section(arguments.quick)
    if {"complex", "real", "growth"} <= results.keys():
        folder = Path(tempfile.mkdtemp()) if arguments.quick else ROOT / "docs" / "figures"
        plot_times(results["complex"], results["real"], results["growth"], folder / "speed.png")
        print(f"The plot is in {folder / 'speed.png'}.")


if __name__ == "__main__":
    main()
