"""The stored result: one HDF5 file, whose layout docs/outputs.md describes.

The fields that each group holds are listed here, not taken from the classes, so that the format
changes only on purpose.
"""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fcspectral.core.bands import Band
from fcspectral.core.errors import InputError
from fcspectral.core.limits import check_memory
from fcspectral.core.notes import Note
from fcspectral.core.options.keywords import plain
from fcspectral.core.overview import Overview
from fcspectral.core.regions import Regions
from fcspectral.core.results import BandNetwork, ConnectivityResult, Selection
from fcspectral.core.spectrum import BandSpectrum, Ordinates
from fcspectral.core.time_course import TimeCourse
from fcspectral.core.version import __version__
from fcspectral.outputs.files import atomic_file, refuse_existing

FORMAT = "fcspectral-connectivity"
FORMAT_VERSION = 2
RESULT_FILE, COURSE_FILE = "connectivity.h5", "time_course.h5"
_COURSE_FORMAT = "fcspectral-time-course"
_READERS = {FORMAT: "load_result", _COURSE_FORMAT: "load_time_course"}

_FIELDS: dict[type, str] = {
    Regions: "names networks hemispheres coordinates network_overlap ids atlas grouping space",
    Band: "name low high",
    BandNetwork: "penalized_precision refit_precision adjacency method alpha converged "
    "kkt_residual settings hidden_loadings",
    BandSpectrum: "matrix frequencies n_samples is_real event_counts excluded settings",
    Ordinates: "coefficients frequencies segments blocks",
    Selection: "criterion alphas scores n_edges kkt_residuals converged index gamma bounds",
    TimeCourse: "times change_p_value window step is_locked",
    Overview: "modality duration n_runs fs power_frequencies power run_lengths carpet censored "
    "framewise_displacement coverage firing_rates raster_times raster_units raster_windows",
}
_JSON_FIELDS = ("settings", "excluded", "provenance", "notes")
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError)


def save_result(
    result: ConnectivityResult, path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a result atomically. An existing file is replaced only with ``overwrite``."""
    with _new_file(Path(path), FORMAT, overwrite) as file:
        _write_result(file, result)


def save_time_course(
    course: TimeCourse, path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write a time course as a result whose bands are its windows, with its own fields beside."""
    networks = {str(number): network for number, network in enumerate(course.networks)}
    with _new_file(Path(path), _COURSE_FORMAT, overwrite) as file:
        _write_result(file, ConnectivityResult(networks, None, course.notes, course.provenance))
        _write_fields(file, "course", course)


def load_result(path: str | PathLike[str]) -> ConnectivityResult:
    """Read a result that `ConnectivityResult.save` or the command line wrote.

    Parameters
    ----------
    path : path
        The HDF5 file, or the output folder that holds ``connectivity.h5``.

    Returns
    -------
    ConnectivityResult

    Raises
    ------
    InputError
        If the file is missing, damaged, not a result, or from a newer version.

    See Also
    --------
    load_group : The results of many subjects.

    Examples
    --------
    >>> import tempfile
    >>> import fcspectral as fcs
    >>> series = fcs.simulate.chain(5, tr=0.72).sample(2400, seed=0)  # 4 true edges
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fcs.connectivity(series).save(f"{folder}/connectivity.h5")
    ...     result = fcs.load_result(folder)
    >>> result
    <ConnectivityResult: 5 regions; bold (4 edges)>
    """
    with _stored_file(result_file(path), FORMAT) as file:
        return _read_result(file)


def load_time_course(path: str | PathLike[str]) -> TimeCourse:
    """Read what `TimeCourse.save` or ``fcspectral time-resolved`` wrote.

    Parameters
    ----------
    path : path
        The HDF5 file, or the output folder that holds ``time_course.h5``.

    Returns
    -------
    TimeCourse

    See Also
    --------
    time_resolved : Makes one.

    Examples
    --------
    >>> import tempfile
    >>> import fcspectral as fcs
    >>> series = fcs.simulate.chain(5, tr=0.72).sample(2400, seed=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fcs.time_resolved(series, "bold", window=576).save(f"{folder}/time_course.h5")
    ...     course = fcs.load_time_course(folder)
    >>> course.times.round().tolist()
    [288.0, 576.0, 864.0, 1152.0, 1440.0]
    """
    with _stored_file(result_file(path, COURSE_FILE), _COURSE_FORMAT) as file:
        result, fields = _read_result(file), _read_fields(file["course"], TimeCourse)
        return TimeCourse(
            networks=list(result.values()),
            notes=result.notes,
            provenance=result.provenance,
            **fields,
        )


def result_file(path: str | PathLike[str], name: str = RESULT_FILE) -> Path:
    """Return the stored result at a path, which may be its folder."""
    path = Path(path) / name if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name a result that `fcspectral run` wrote.")
    return path


@contextmanager
def _new_file(path: Path, kind: str, overwrite: bool) -> Iterator[h5py.File]:
    refuse_existing(path, overwrite)
    # Built in memory, since HDF5 can crash on a full disk, and its locks trouble network drives.
    content = io.BytesIO()
    with h5py.File(content, "w", libver=("v108", "v108")) as file:  # checksums on the attributes
        file.attrs.update(format=kind, format_version=FORMAT_VERSION, written_by=__version__)
        yield file
    with atomic_file(path) as partial:
        partial.write_bytes(content.getbuffer())


@contextmanager
def _stored_file(path: Path, kind: str) -> Iterator[h5py.File]:
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            _check_format(file, path, kind)
            yield file
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or is not a stored result ({error}). Copy it again, or make it "
            "anew with `fcspectral run`."
        ) from error


def _check_format(file: h5py.File, path: Path, kind: str) -> None:
    found = str(file.attrs.get("format"))
    if found != kind and found in _READERS:
        raise InputError(f"{path} is another kind of result. Open it with {_READERS[found]}().")
    if found != kind:
        raise InputError(
            f"{path} is an HDF5 file but not a stored result. If it is a recording, give it to "
            "load() or `fcspectral run`."
        )
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {file.attrs['format_version']}, from a newer fcspectral; "
            f"this one ({__version__}) reads up to version {FORMAT_VERSION}. Upgrade fcspectral."
        )


def _write_result(file: h5py.File, result: ConnectivityResult) -> None:
    file.attrs["n_bands"] = len(result)
    _write_value(file, "provenance", result.provenance)
    _write_notes(file, result.notes)
    _write_fields(file, "regions", result.regions)
    _write_fields(file, "overview", result.overview)
    for number, (name, network) in enumerate(result.items()):
        # Bands are numbered, since a name such as "a/b" must not become a group.
        _write_network(file.create_group(f"bands/{number}"), name, network)


def _write_network(group: h5py.Group, name: str, network: BandNetwork) -> None:
    group.attrs["name"] = name
    _write_fields(group, "band", network.band)
    _write_fields(group, "network", network)
    _write_notes(group["network"], network.notes)
    _write_fields(group, "selection", network.selection)
    _write_fields(group, "spectrum", network.spectrum)
    _write_notes(group["spectrum"], network.spectrum.notes)
    _write_fields(group, "ordinates", network.spectrum.ordinates)
    # Derived, for readers in other languages.
    _write_value(group, "partial_coherence", network.partial_coherence)
    for number, (label, values) in enumerate(network.edge_values.items()):
        _write_value(group, f"edge_values/{number}", values)
        group[f"edge_values/{number}"].attrs["name"] = label


def _read_result(file: h5py.File) -> ConnectivityResult:
    regions = Regions(**_read_fields(file["regions"], Regions))
    groups = [file[f"bands/{number}"] for number in range(file.attrs["n_bands"])]
    return ConnectivityResult(
        {group.attrs["name"]: _read_network(group, regions) for group in groups},
        overview=_read_optional(file, "overview", Overview),
        notes=_read_notes(file),
        provenance=_read_value(file, "provenance"),
    )


def _read_network(group: h5py.Group, regions: Regions) -> BandNetwork:
    spectrum = BandSpectrum(
        **_read_fields(group["spectrum"], BandSpectrum),
        band=Band(**_read_fields(group["band"], Band)),
        regions=regions,
        ordinates=_read_optional(group, "ordinates", Ordinates),
        notes=_read_notes(group["spectrum"]),
    )
    extras = [f"edge_values/{number}" for number in range(len(group.get("edge_values", ())))]
    network = BandNetwork(
        **_read_fields(group["network"], BandNetwork),
        spectrum=spectrum,
        selection=_read_optional(group, "selection", Selection),
        edge_values={group[name].attrs["name"]: _read_value(group, name) for name in extras},
        notes=_read_notes(group["network"]),
    )
    for matrix in (spectrum.matrix, network.precision, network.adjacency):
        if np.shape(matrix) != (len(regions),) * 2:
            raise ValueError(f"a matrix of shape {np.shape(matrix)} for {len(regions)} regions")
    return network


def _write_fields(parent: h5py.Group, name: str, record: Any) -> None:
    if record is not None:
        group = parent.create_group(name)
        for field in _FIELDS[type(record)].split():
            _write_value(group, field, getattr(record, field))


def _read_fields(group: h5py.Group, kind: type) -> dict[str, Any]:
    present = [field for field in _FIELDS[kind].split() if field in group or field in group.attrs]
    return {field: _read_value(group, field) for field in present}


def _read_optional(parent: h5py.Group, name: str, kind: type) -> Any:
    return kind(**_read_fields(parent[name], kind)) if name in parent else None


def _write_notes(group: h5py.Group, notes: Iterable[Note]) -> None:
    _write_value(group, "notes", [vars(note) for note in notes])


def _read_notes(group: h5py.Group) -> list[Note]:
    return [Note(**note) for note in _read_value(group, "notes")]


def _write_value(group: h5py.Group, name: str, value: Any) -> None:
    if name in _JSON_FIELDS:
        group.create_dataset(name, data=json.dumps(plain(value)))
    elif isinstance(value, list):
        group.create_dataset(name, data=value, dtype=h5py.string_dtype())
    elif isinstance(value, np.ndarray):
        is_sparse = np.count_nonzero(value) < value.size / 2  # dense values do not compress
        filters = {"compression": "gzip", "compression_opts": 1} if is_sparse else {}
        group.create_dataset(name, data=value, fletcher32=value.size > 0, **filters)
    elif value is not None:
        group.attrs[name] = value


def _read_value(group: h5py.Group, name: str) -> Any:
    if name in group.attrs:
        value = group.attrs[name]
        return value.item() if isinstance(value, np.generic) else value
    dataset = group[name]
    check_memory(dataset.shape, dataset.dtype.itemsize, f"The result's {dataset.name}")
    if name in _JSON_FIELDS:
        return json.loads(dataset[()])
    return dataset.asstr()[()].tolist() if dataset.dtype == object else dataset[()]
