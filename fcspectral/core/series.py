"""Evenly sampled series, one for each region or sensor."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fcspectral.core.errors import InputError, listing, require_choice
from fcspectral.core.limits import check_limit
from fcspectral.core.notebook import html_card, region_facts
from fcspectral.core.notes import Note, warn, warn_left_out
from fcspectral.core.regions import Regions, as_regions

Modality = Literal["fmri", "eeg", "meg", "lfp", "spikes", "series"]
SENSOR_MODALITIES = ("eeg", "meg", "lfp")

FEWEST_FRAMES = 4  # a run with fewer that are not censored is not used

_WORKABLE_RANGE = (1e-60, 1e60)  # of a region's values; the edge tests take their fourth power
_FEWEST_TURNED_FRAMES = 60  # an array with fewer columns is not suspected of being transposed
_ROUNDING = 1e-6  # of a region's size
_FASTEST_FMRI_RATE = 10.0  # Hz
_LONGEST_PLAUSIBLE_TR = 50.0  # s; above it the value is surely in ms


class RegionalSeries:
    """One subject's series, in one or more runs.

    Parameters
    ----------
    data : array_like of shape (time, p), or a list of them
        One array a run. Runs may differ in length, and are never concatenated.
    tr : float, optional
        Seconds between frames. Give this or ``fs``; there is no default.
    fs : float, optional
        Sampling rate in Hz.
    regions : Regions or list of str, optional
        What the columns are. By default they are numbered, or named as in a data frame, whose
        columns are put in this order if they have these names.
    censored : array_like of bool, or a list of them, optional
        True at each frame to ignore. Such frames keep their place in time and may hold NaN. In
        a list, None stands for a run without any.
    modality : {"fmri", "eeg", "meg", "lfp", "spikes", "series"}, optional
        Sets the default bands and taper. By default ``"fmri"`` up to 10 Hz, else ``"series"``.
    excluded : mapping of str to str, optional
        Regions to leave out, by name, each with its reason.

    Attributes
    ----------
    runs : list of ndarray of shape (time, p)
    censored : list of ndarray of shape (time,)
    excluded : dict of str to str
        Also holds the regions found to be constant or all NaN in a run.
    coverage : ndarray of shape (p,) or None
        The fraction of each region's vertices or voxels that had data.
    framewise_displacement : list of ndarray of shape (time,) or None
        Head motion in mm, for each run.
    regressors : list of ndarray of shape (time, r) or None
        The confounds that were regressed out of each run. They lower the sample count.
    parcels : nibabel.cifti2.ParcelsAxis or None
        The grayordinates of each region, for writing CIFTI files.
    mains_frequency : float or None
        In Hz, where the file states it.
    notes : list of Note
        What was assumed or noticed on the way here.
    provenance : dict
        Where the data came from, in plain JSON types.
    """

    def __init__(
        self,
        data: ArrayLike | Sequence[ArrayLike],
        tr: float | None = None,
        regions: Regions | Sequence[str] | None = None,
        *,
        fs: float | None = None,
        censored: ArrayLike | Sequence[ArrayLike] | None = None,
        modality: Modality | None = None,
        excluded: Mapping[str, str] | None = None,
    ) -> None:
        self.tr = sampling_interval(tr, fs)
        self.runs = _as_runs(data)
        header = _column_names(data)
        regions = header if regions is None else regions
        self.regions = as_regions(regions, self.runs[0].shape[1], "region")
        if header is not None and header != self.regions.names:
            order = _order_by_name(header, self.regions.names)
            self.runs = [run[:, order] for run in self.runs]
        self.censored = _as_masks(censored, self.runs)
        self.modality: Modality = modality or (
            "fmri" if self.fs <= _FASTEST_FMRI_RATE else "series"
        )
        require_choice("modality", self.modality, get_args(Modality))
        self.coverage: np.ndarray | None = None
        self.framewise_displacement: list[np.ndarray] | None = None
        self.regressors: list[np.ndarray] | None = None
        self.parcels: Any = None
        self.mains_frequency: float | None = None
        self.notes: list[Note] = []
        self.provenance: dict[str, Any] = {}
        if not isinstance(excluded, Mapping | None):
            raise InputError("excluded maps each name to its reason, as in {'V1': 'a lesion'}.")
        self.excluded = dict(excluded or {})
        self._exclude_unusable_regions()
        if regions is None:
            self._doubt_orientation()

    @property
    def fs(self) -> float:
        """The sampling rate in Hz."""
        return 1.0 / self.tr

    @property
    def duration(self) -> float:
        """Seconds of data over all runs, without the censored frames."""
        return self.tr * sum(int((~mask).sum()) for mask in self.censored)

    def __repr__(self) -> str:
        frames = listing(len(run) for run in self.runs)
        return (
            f"<RegionalSeries: {len(self.regions)} regions, {len(self.runs)} run(s) of {frames} "
            f"frames at {self.fs:.4g} Hz>"
        )

    def _repr_html_(self) -> str:
        censored = sum(int(mask.sum()) for mask in self.censored)
        facts = {
            "Modality": self.modality,
            **region_facts(self.regions, self.excluded),
            "Runs": f"{len(self.runs):,}, of {listing(len(run) for run in self.runs)} frames",
            "Sampling": f"{self.fs:.6g} Hz, every {self.tr:.4g} s",
            "Censored frames": censored or None,
            "Usable data": f"{self.duration:,.1f} s",
        }
        return html_card(self, facts, self.notes)

    def _doubt_orientation(self) -> None:
        frames, columns = (run := max(self.runs, key=len)).shape
        axis = smooth_axis(run) if columns > max(frames, _FEWEST_TURNED_FRAMES) else 0
        if axis == 1 or (axis is None and columns > 6 * frames):
            text = (
                f"The array was taken as {frames} frames of {columns} regions, but looks "
                "transposed. If its rows are regions, pass data.T; if not, name the regions."
            )
            self.notes.append(warn("axes-assumed", text))

    def _exclude_unusable_regions(self) -> None:
        names = self.regions.names
        unknown = sorted(set(self.excluded) - set(names))
        if unknown:
            raise InputError(f"Cannot exclude {listing(unknown)}: no such region. Check the names.")
        found: dict[str, str] = {}
        # A frame or two left of a run would make every region look constant.
        enough = min(FEWEST_FRAMES, max(np.sum(~mask) for mask in self.censored))
        for number, (run, mask) in enumerate(zip(self.runs, self.censored, strict=True), start=1):
            if np.sum(~mask) < enough:
                continue
            kept = run[~mask] if mask.any() else run
            where = f" in run {number}" if len(self.runs) > 1 else ""
            with np.errstate(invalid="ignore", over="ignore"):
                spread = kept.max(axis=0) - kept.min(axis=0)
            _refuse_extremes(spread, names)
            # A unit may well be silent for one trial.
            is_flat = (spread == 0) & (self.modality != "spikes")
            for column in np.flatnonzero(~np.isfinite(spread) | is_flat):
                if names[column] not in self.excluded:
                    reason = _why_unusable(run[:, column], mask, names[column], where)
                    found.setdefault(names[column], reason + where)
        if found:
            self.notes.append(warn_left_out(found, len(names)))
        self.excluded |= found


def zeroed_frames(values: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """The further frames that a tool emptied in every region, by scrubbing or a spike regressor."""
    # A few regions nearly always show that no frame is empty.
    if np.all(_has_signal(values[:, :8], censored).any(axis=1) | censored):
        return np.zeros(len(values), dtype=bool)
    has_signal = _has_signal(values, censored)
    zeroed = ~has_signal.any(axis=1) & ~censored
    if not zeroed.any():
        return zeroed
    others = has_signal[~zeroed & ~censored][:, has_signal.any(axis=0)]
    # In counts of events, zeros are common and are data.
    return zeroed & (others.shape[1] > 1 and others.size > 0 and others.mean() > 0.99)


def _has_signal(values: np.ndarray, censored: np.ndarray) -> np.ndarray:
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    return sizes > _ROUNDING * np.mean(sizes, axis=0, where=~censored[:, None] | censored.all())


def smooth_axis(values: np.ndarray) -> int | None:
    """The axis along which values change far less than along the other, as they do in time."""
    corner = values[:1000, :1000]
    with np.errstate(all="ignore"):
        steps = [np.abs(np.diff(corner, axis=axis)) for axis in (0, 1)]
        down, across = (np.nansum(own) / np.count_nonzero(own > 0) for own in steps)
    return 0 if down < 0.6 * across else 1 if across < 0.6 * down else None


def sampling_interval(tr: float | None, fs: float | None) -> float:
    """Return the seconds between frames from whichever of ``tr`` and ``fs`` is given."""
    for name, value in (("tr", tr), ("fs", fs)):
        if value is not None and not (isinstance(value, int | float | np.number) and value > 0):
            raise InputError(f"{name} is {value!r}. Give a positive number.")
    if tr is None:
        if fs is None:
            raise InputError(
                "The sampling interval is not known, and every frequency depends on it. Give the "
                "TR in seconds (tr=, --tr) or the sampling rate in Hz (fs=, --fs)."
            )
        tr = 1 / fs
    elif fs is not None and not math.isclose(tr * fs, 1, rel_tol=1e-4):
        raise InputError(f"A TR of {tr:g} s disagrees with a rate of {fs:g} Hz. Give only one.")
    if not 0 < tr < _LONGEST_PLAUSIBLE_TR:
        raise InputError(
            f"A sampling interval of {tr:g} s is not plausible. Give the TR in seconds, not "
            "milliseconds, or the sampling rate in Hz."
        )
    return float(tr)


def _is_list_of(items: Any, ndim: int) -> bool:
    if not isinstance(items, list | tuple) or not items:
        return False
    first = items[0]
    if isinstance(first, list | tuple):  # which may be ragged
        return ndim > 0 and _is_list_of(first, ndim - 1)
    return np.ndim(first) == ndim


def _column_names(data: Any) -> list[str] | None:
    """The column names of data frames, which must agree between runs."""
    tables = data if _is_list_of(data, 2) else [data]
    headers = [list(table.columns) for table in tables if hasattr(table, "columns")]
    if not headers or not all(isinstance(name, str) for name in headers[0]):
        return None
    if any(header != headers[0] for header in headers):
        raise InputError("The runs' columns differ in name or order. Make them the same.")
    return headers[0]


def _order_by_name(header: list[str], names: list[str]) -> list[int]:
    """The column of a data frame for each region. Names that it does not use rename in order."""
    if sorted(header) == sorted(names):
        return [header.index(name) for name in names]
    pairs = zip(header, names, strict=True)
    if moved := [own for own, name in pairs if own != name and own in names]:
        raise InputError(
            f"The columns {listing(moved)} have other places among the regions, and other columns "
            "are not among them. Give both the same names, or pass data.to_numpy()."
        )
    return list(range(len(names)))


def _refuse_extremes(spread: np.ndarray, names: list[str]) -> None:
    low, high = _WORKABLE_RANGE
    is_extreme = np.isfinite(spread) & (spread > 0) & ((spread < low) | (spread > high))
    for column in np.flatnonzero(is_extreme)[:1]:
        raise InputError(
            f"The values of {names[column]} span {spread[column]:.1e}, a magnitude too "
            "extreme to compute with. Rescale the series, which does not change coherence, or "
            "check that the file was read as it was written."
        )


def _as_runs(data: Any) -> list[np.ndarray]:
    runs = [as_run(run) for run in (data if _is_list_of(data, 2) else [data])]
    for number, run in enumerate(runs, start=1):
        if run.shape[1] != runs[0].shape[1]:
            raise InputError(
                f"Run 1 has {runs[0].shape[1]} regions but run {number} has {run.shape[1]}. Use "
                "one atlas for all runs, with time down the rows."
            )
    return runs


def as_run(values: Any) -> np.ndarray:
    """Return one run as floats of shape (time, p), or say why it is none."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        if np.iscomplexobj(values):
            raise TypeError("the values are complex")
        run = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"A series must be a table of real numbers: {error}.") from error
    if run.ndim != 2 or run.shape[0] < 2 or run.shape[1] < 1:
        raise InputError(
            f"A run must be a 2-D array of time x regions, but has shape {run.shape}. Give "
            "several runs as a list of such arrays."
        )
    check_limit("regions", run.shape[1], "The series")
    check_limit("frames", run.shape[0], "The series")
    return run


def _as_masks(censored: Any, runs: list[np.ndarray]) -> list[np.ndarray]:
    if censored is None:
        return [np.zeros(len(run), dtype=bool) for run in runs]
    if isinstance(censored, list | tuple) and len(censored) == len(runs):
        pairs = zip(censored, runs, strict=True)
        censored = [np.zeros(len(run), bool) if mask is None else mask for mask, run in pairs]
    several = _is_list_of(censored, 1) or (isinstance(censored, np.ndarray) and censored.ndim == 2)
    masks = [np.asarray(mask) for mask in (censored if several else [censored])]
    if len(masks) != len(runs):
        raise InputError(
            f"There are {len(runs)} runs but {len(masks)} censoring masks. Give one for each run."
        )
    for number, (mask, run) in enumerate(zip(masks, runs, strict=True), start=1):
        if mask.shape != (len(run),) or not np.isin(mask, (0, 1)).all():
            raise InputError(
                f"Run {number} has {len(run)} frames, but its censoring mask has {mask.size} "
                "values or is not boolean. Give one value a frame, True where it is censored."
            )
    if all(mask.all() for mask in masks):
        raise InputError("Every frame is censored. True marks a frame to ignore: check the mask.")
    return [mask.astype(bool) for mask in masks]


def _why_unusable(column: np.ndarray, censored: np.ndarray, name: str, where: str) -> str:
    """Give the reason to leave a region out, or refuse one that has only some values missing."""
    if np.isnan(column[~censored]).all():
        return "no data"
    stray = np.flatnonzero(~np.isfinite(column) & ~censored)
    if stray.size:
        raise InputError(
            f"Region {name} has {stray.size} NaN or infinite value(s){where}, the first at frame "
            f"{stray[0] + 1} (counting from 1). Mend them, censor those frames (censored=, "
            "--censor), or set the whole region to NaN to leave it out."
        )
    return "constant"
