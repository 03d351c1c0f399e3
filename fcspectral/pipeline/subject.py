"""One subject, from files to an output folder."""

import glob
import logging
from collections.abc import Sequence
from pathlib import Path

from fcspectral.core.bands import as_bands
from fcspectral.core.errors import InputError
from fcspectral.core.options.run import RunOptions
from fcspectral.core.results import ConnectivityResult
from fcspectral.core.series import RegionalSeries
from fcspectral.loaders.images.load_images import is_image
from fcspectral.outputs.exports import (
    BAND_FILES,
    RUN_FILES,
    SIGNIFICANT_FILE,
    write_image_exports,
    write_networks,
)
from fcspectral.outputs.files import check_folder, safe_name, staged_folder
from fcspectral.outputs.store import RESULT_FILE, load_result, result_file, save_result

logger = logging.getLogger("fcspectral")


def run_subject(
    paths: Sequence[Path],
    out: Path,
    options: RunOptions,
    *,
    overwrite: bool = False,
    n_jobs: int = 1,
) -> ConnectivityResult:
    """Read a subject's runs, estimate the networks, and write everything into ``out``."""
    from fcspectral.loaders.load import load_recording  # the demo and `redraw` need no reader

    check_output_folder(out, overwrite)
    bands = None if options.band is None else as_bands(options.band)
    logger.info("Reading the recording")
    recording = load_recording(paths, options.loading)

    from fcspectral.pipeline.connectivity import analyze  # numba: only once the input is read

    result = analyze(recording, bands, options.analysis, n_jobs)
    parcellated = (
        recording if isinstance(recording, RegionalSeries) and is_image(paths[0]) else None
    )
    write_outputs(result, out, options.figure_format, parcellated)
    return result


def check_output_folder(out: Path, overwrite: bool) -> None:
    """Refuse, before any long work, a folder that the result could not go into."""
    check_folder(out, (RESULT_FILE, "report.html", "edges.tsv", "nodes.tsv"), overwrite)


def write_outputs(
    result: ConnectivityResult,
    out: Path,
    figure_format: str = "png",
    parcellated: RegionalSeries | None = None,
) -> None:
    """Write the stored result, tables, graphs, figures and report: all of them or none."""
    earlier = _files_of_earlier_result(out)
    with staged_folder(out, last=RESULT_FILE) as stage:
        logger.info("Writing the tables")
        save_result(result, stage / RESULT_FILE)
        write_networks(result, stage)
        if parcellated is not None:
            write_image_exports(parcellated, result, stage)
        _write_report(result, stage, figure_format)
        written = {file.relative_to(stage) for file in stage.rglob("*")}
    # An exported series may be what was just analysed, and then it has not gone stale.
    inputs = {Path(source).resolve() for source in result.provenance.get("inputs", [])}
    if any((out / file).resolve() in inputs for file in earlier):
        earlier = {file for file in earlier if not any(map(file.match, RUN_FILES))}
    for stale in earlier - written:
        (out / stale).unlink()


def _files_of_earlier_result(out: Path) -> set[Path]:
    """The per-band and per-run files that would pass for the new result's if they stayed."""
    try:
        earlier = load_result(out)
    except InputError:
        return set()
    bands = [glob.escape(safe_name(band)) for band in earlier]
    patterns = [f"{band}{ending}" for band in bands for ending in BAND_FILES]
    patterns += [SIGNIFICANT_FILE, *(f"figures/{band}_*" for band in bands)]
    # Only images leave run files. Otherwise, files of those names are the user's own.
    if any(is_image(source) for source in earlier.provenance.get("inputs", [])):
        patterns += RUN_FILES
    return {file.relative_to(out) for pattern in patterns for file in out.glob(pattern)}


def redraw(path: Path, out: Path | None = None, figure_format: str = "png") -> Path:
    """Draw a stored result's figures and report again, by default beside it; return the report."""
    result = load_result(path)
    out = result_file(path).parent if out is None else out
    with staged_folder(out, last="report.html") as stage:
        _write_report(result, stage, figure_format)
    return out / "report.html"


def _write_report(result: ConnectivityResult, folder: Path, figure_format: str) -> None:
    from fcspectral.outputs.report import write_report

    logger.info("Drawing the figures")
    write_report(
        result,
        folder / "report.html",
        figure_folder=folder / "figures",
        figure_format=figure_format,
    )
