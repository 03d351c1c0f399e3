"""Series in a table: telling the regions from the time, index and run columns."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fcspectral.core.errors import InputError, listing
from fcspectral.core.limits import LIMITS, check_limit
from fcspectral.core.notes import Note, inform, warn
from fcspectral.core.options.loading import LoadOptions
from fcspectral.loaders.name_lists import as_names, matching
from fcspectral.loaders.parcellated.column_matching import are_placeholders
from fcspectral.loaders.parcellated.not_series import NARROW, PROBED_ROWS, refuse_spike_times
from fcspectral.loaders.parcellated.orientation import usual_orientation
from fcspectral.loaders.parcellated.series_block import Block, Clock
from fcspectral.loaders.tables.column_names import are_default_names, name_key
from fcspectral.loaders.tables.number_formats import guess_number, is_missing, is_padded
from fcspectral.loaders.tables.table_reader import Table

_UNITS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
_UNITS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3)
_UNITS |= dict.fromkeys(("min", "minutes"), 60.0)
_TIME = re.compile(rf"(?:time|timestamp|onset|t|(?=seconds))(?:in)?({'|'.join(_UNITS)})?")
_COUNTER = re.compile(
    r"(?:index|idx|frame|volume|vol|tr|scan|sample|timepoint|timetr|row|level0|unnamed\d+)"
    r"(?:s|no|nr|number|index|id)?"
)
_RUN = re.compile(r"(?:run|session|ses|epoch|trial)(?:id|number|no|nr|index)?")
_SUBJECT = re.compile(r"(?:subject|subj|sub|participant)(?:id|number|no|nr)?")
_DESIGN = re.compile(r"condition|cond|task|trialtype|stimulus|block|group|age|sex")
_REGION = frozenset({"region", "roi", "name", "label", "node", "parcel", "regionname", "roiname"})
_NUMBER_WITHIN = re.compile(r"\d[.,]\d|^\W*\d")
_AFNI = ["File", "Sub-brick"]  # what 3dROIstats puts before the means
_TEXT_ROWS = 20  # enough to tell a column of text from one of numbers
_MOST_SKIPPED = 10  # frames put back for each one present; past it the column is no frame count


def table_blocks(table: Table, options: LoadOptions, notes: list[Note]) -> list[Block]:
    """Read the run or runs in a table."""
    path = table.path
    notes += table.notes
    if len(table) == 0:
        raise InputError(f"{path} has a header but no rows of data. Export it again.")
    if table.hollow_rows:
        notes.append(
            warn(
                "empty-rows",
                f"Skipped the empty row(s) {listing(table.hollow_rows)} of {path.name}. If they "
                "stand for censored frames, write n/a in their cells to keep their place in time.",
            )
        )
    _refuse_lists(table)
    orientation = options.arrays.orientation or usual_orientation(path)
    if orientation != "time-by-regions" and _has_region_rows(table, options):
        return [_from_region_rows(table, notes)]
    if orientation == "regions-by-time":
        return [Block(path, table.matrix())]

    if table.width > 2 * LIMITS["regions"] and not are_default_names(table.columns or []):
        check_limit("regions", table.width, path)  # too many, whichever columns are not regions
    return _from_frame_rows(table, options, notes)


def _refuse_lists(table: Table) -> None:
    """Refuse a list of spikes, and series with one value a row."""
    first = 0 if table.width <= NARROW else table.width - NARROW - 1
    if table.plain_values is not None:
        probe = table.plain_values[:PROBED_ROWS, first:]
    else:
        columns = [table.text(i, rows=PROBED_ROWS) for i in range(first, table.width)]
        probe = np.column_stack([_numbers_or_codes(cells) for cells in columns])
    refuse_spike_times(probe, table.path, table.columns and table.columns[first:])
    for i, name in enumerate(table.columns or [] if table.width <= NARROW else []):
        if name_key(name) in _REGION and 1 < len(set(table.text(i))) <= len(table) / 10:
            raise InputError(
                f"{table.path} is in long form, with a row for each {name} at each time. Pivot it, "
                f"so that each {name} has a column and each time a row."
            )


def _numbers_or_codes(cells: list[str]) -> np.ndarray:
    numbers = [guess_number(cell) for cell in cells]
    return np.unique(cells, return_inverse=True)[1] if None in numbers else np.array(numbers)


def _label_columns(table: Table, pattern: re.Pattern[str], options: LoadOptions) -> list[int]:
    """The columns so named whose values repeat, unlike those of a region such as Sub."""
    names = table.columns or []
    unwanted = _unwanted(table, options)
    found = [
        i for i, k in enumerate(table.keys) if pattern.fullmatch(k) and names[i] not in unwanted
    ]
    return [i for i in found if _is_stepwise(table.text(i))]


def _is_stepwise(cells: list[str]) -> bool:
    is_few = 2 * len(set(cells)) <= len(cells) and not all(map(is_missing, set(cells)))
    return is_few and (
        2 * sum(1 for _ in groupby(cells)) <= len(cells) or guess_number(cells[0]) is None
    )


def _subject_columns(table: Table, options: LoadOptions) -> list[int]:
    """The columns that name the subject, of whom there must be one."""
    # Sub may be a subiculum without signal.
    found = [
        i for i in _label_columns(table, _SUBJECT, options) if set(table.text(i)) - {"0", "0.0"}
    ]
    for column in found:
        if len(subjects := dict.fromkeys(table.text(column))) > 1:
            raise InputError(
                f"{table.path} holds {len(subjects)} subjects ({listing(subjects)}), whose frames "
                "would be joined into one run. Save each subject in a file of its own."
            )
    return found


def _bookkeeping(
    table: Table, options: LoadOptions, notes: list[Note]
) -> tuple[list[int], list[int]]:
    """The columns that mark runs, and all those that label frames and are not regions."""
    names, file = table.columns or [], table.path.name
    run = _label_columns(table, _RUN, options)
    others = [*_subject_columns(table, options), *_label_columns(table, _DESIGN, options)]
    if run:
        notes.append(
            inform("runs-split", f"{file} was split into runs by {listing(names[i] for i in run)}.")
        )
    if trials := [names[i] for i in run if name_key(names[i]).startswith("trial")]:
        notes.append(
            warn(
                "runs-split",
                f"Each {trials[0]} of {file} was taken as a run of its own. If the recording is "
                "continuous, ignore that column (drop_columns=, --drop-columns).",
            )
        )
    if others:
        notes.append(
            inform(
                "columns-left-out", f"Not taken as regions: {listing(names[i] for i in others)}."
            )
        )
    if varying := [names[i] for i in others if len(set(table.text(i))) > 1]:
        notes.append(
            warn("conditions-pooled", f"The frames of {file} were pooled over {listing(varying)}.")
        )
    return run, [*run, *others]


def _from_frame_rows(table: Table, options: LoadOptions, notes: list[Note]) -> list[Block]:
    names = table.columns or [""] * table.width
    run, labels = _bookkeeping(table, options, notes)
    skipped = {*labels, *_text_columns(table, labels, options, notes)}
    # One that the user drops stays in place, as n/a, until all such are taken out together.
    dropped = _dropped_text(table, options)
    kept = [i for i in range(table.width) if i not in skipped]
    values = table.matrix(i for i in kept if i not in dropped)
    for i in filter(kept.__contains__, dropped):
        values = np.insert(values, kept.index(i), np.nan, axis=1)
    return [
        _without_timing(table, values[rows], [names[i] for i in kept], notes)
        for rows in (_run_rows(table, run) if run else [slice(None)])
    ]


def _unwanted(table: Table, options: LoadOptions) -> set[str]:
    patterns = as_names(options.arrays.drop_columns)
    return {name for pattern in patterns for name in matching(pattern, table.columns or [])}


def _dropped_text(table: Table, options: LoadOptions) -> list[int]:
    names, unwanted = table.columns or [], _unwanted(table, options)
    return [i for i, name in enumerate(names) if name in unwanted and _is_text(table, i)]


def _text_columns(
    table: Table, labels: list[int], options: LoadOptions, notes: list[Note]
) -> list[int]:
    """The columns of remarks, dates or row names, which cannot be regions."""
    names, dropped = table.columns or [], _dropped_text(table, options)
    if names[:2] == _AFNI:
        return [0, 1]
    found = [
        i
        for i, name in enumerate(names)
        if i not in dropped and i not in labels and _is_text(table, i)
        # Numbers that are merely misspelt must be refused, and not vanish.
        if _is_timing(name) or not any(map(_NUMBER_WITHIN.search, set(table.text(i))))
    ]
    if found:
        shown = listing(names[i] or i + 1 for i in found)
        notes.append(
            warn(
                "columns-left-out",
                f"Left out the column(s) {shown} of {table.path.name}: they hold text.",
            )
        )
    return found


def _is_text(table: Table, column: int) -> bool:
    if table.plain_values is not None:  # then only whole numbers, such as 007, can be names
        values = table.plain_values[:_TEXT_ROWS, column]
        if 2 * np.count_nonzero(values == np.floor(values)) <= len(values):
            return False
    cells = [cell for cell in table.text(column, rows=_TEXT_ROWS) if cell]
    return 2 * sum(guess_number(cell) is None or is_padded(cell) for cell in cells) > len(cells)


def _is_timing(name: str) -> bool:
    key = name_key(name)
    return not name or bool(_TIME.fullmatch(key) or _COUNTER.fullmatch(key))


def _has_region_rows(table: Table, options: LoadOptions) -> bool:
    """Whether the first column names a region for each row."""
    first, *others = table.columns or [""]
    if table.width < 3 or [first, *others[:1]] == _AFNI:
        return False
    if name_key(first) in _REGION:
        return True
    is_asked = options.arrays.orientation == "regions-by-time"
    is_named_above = not are_placeholders(others) and None in map(guess_number, others)
    is_text = _is_text(table, 0)
    if not is_text and (table.columns is None or first):
        return False
    labels = table.text(0, rows=LIMITS["regions"])
    if is_text:
        # Dates, or rows called t1, t2, ..., under a header of names are frames.
        is_long = table.width < len(table)
        is_frames = (is_named_above and is_long) or (first and _is_timing(first) and is_long)
        return is_asked or (len(set(labels)) > 1 and not is_frames)
    is_index = all(map(str.isdigit, labels))
    return is_index and (is_asked or (not is_named_above and table.width > 4 * len(table)))


def _from_region_rows(table: Table, notes: list[Note]) -> Block:
    start = next((i for i in range(1, table.width) if not _is_text(table, i)), 1)
    values = table.matrix(range(start, table.width)).T
    notes.append(
        inform(
            "rows-are-regions",
            f"Each row of {table.path.name} is a region, named in its first column.",
        )
    )
    block = _without_timing(table, np.ascontiguousarray(values), table.text(0), notes)
    block.is_oriented = True
    return block


def _run_rows(table: Table, columns: list[int]) -> list[slice]:
    spans, start = {}, 0
    for label, rows in groupby(map(" ".join, zip(*map(table.text, columns), strict=True))):
        if label in spans:
            raise InputError(
                f"{table.where(start, columns[-1])}: run {label} starts a second time. Sort the "
                "rows by run and then by time, or ignore that column (--drop-columns)."
            )
        spans[label] = slice(start, start := start + sum(1 for _ in rows))
    return list(spans.values())


def _without_timing(
    table: Table, values: np.ndarray, names: Sequence[str], notes: list[Note]
) -> Block:
    """Take the columns that count frames or seconds out of a run, and keep what they show."""
    block, timing = Block(table.path, values), []
    is_worded = not are_placeholders(names)
    for i, name in enumerate(names):
        is_named = bool(name) and _is_timing(name)
        is_unnamed_index = i == 0 and not name and any(names)
        if is_named or is_unnamed_index:
            if _read_timing(block, values[:, i], name):
                timing.append(i)
        elif (i == 0 or (name and is_worded)) and _is_only_ramp(values, i):
            timing.append(i)
            _read_timing(block, values[:, i], "")
            block.is_oriented |= len(values) > values.shape[1]
            which = f"Column {name}" if i else "The first column"
            notes.append(
                inform(
                    "columns-left-out",
                    f"{which} of {table.path.name} rises evenly from {values[0, i]:g}, "
                    "so it was taken as a count of time and not as a region.",
                )
            )
    if timing:
        block.values = np.delete(values, timing, axis=1)
    if any(names):
        block.names = [name for i, name in enumerate(names) if i not in timing]
    return block


def _is_only_ramp(values: np.ndarray, column: int) -> bool:
    """Whether a column rises evenly, where the regions do not."""
    if not _is_ramp(values[:, column]):
        return False
    return not all(_is_ramp(other) for other in values.T)


def _is_ramp(column: np.ndarray) -> bool:
    # The first few values rule out nearly every region.
    if len(column) < 8 or not column[0] < column[1] < column[2] < column[3] < column[4]:
        return False
    if not np.isfinite(column).all():
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(column)
        return bool(steps.min() > 0 and np.ptp(steps) < 0.02 * steps.min())


def _read_timing(block: Block, column: np.ndarray, name: str) -> bool:
    """Note a column's step and gaps. Return False if it is a region that has such a name."""
    key, label = name_key(name), name or "1"
    with np.errstate(all="ignore"):
        steps = np.diff(column)
    time, is_whole = _TIME.fullmatch(key), bool(np.all(column == np.floor(column)))
    could_be_region = len(key) in (1, 2, 3) or bool(key and not time and not is_whole)
    if could_be_region and np.mean(steps > 0 if steps.size else 0) < 0.95:
        return False
    if steps.size == 0:
        return True
    wrong = np.flatnonzero(~(np.isfinite(steps) & (steps > 0)))
    if wrong.size:
        raise InputError(
            f"{block.path}: column {label} does not rise from frame {wrong[0] + 1} "
            f"({column[wrong[0]]:g}) to the next ({column[wrong[0] + 1]:g}). If the file holds "
            "several runs, save each on its own or add a column named run."
        )
    frames, step, scatter = _even_frames(column, steps, f"{block.path}: column {label}")
    if frames[-1] >= len(column):
        block.frames = frames
    if time or not is_whole:
        tolerance = max(4 * scatter / frames[-1], 1e-4 * step)
        is_plural = name.lower() in ("times", "timestamps", "onsets")
        unit = _UNITS.get(time[1] or "") if time and not is_plural else None
        block.clock = Clock(label, step, tolerance, unit)
    block.is_oriented |= bool(name)
    return True


def _even_frames(
    column: np.ndarray, steps: np.ndarray, where: str
) -> tuple[np.ndarray, float, float]:
    """Return each row's frame, the step, and how far rounding has moved a time from its frame."""
    with np.errstate(all="ignore"):
        usual = steps[steps < 1.5 * np.quantile(steps, 0.1)].mean()
        frames = np.concatenate([[0], np.cumsum(np.maximum(np.round(steps / usual), 1))])
        step = (column[-1] - column[0]) / frames[-1]
        errors = np.abs(column - column[0] - step * frames)
    if not (errors.max() < 0.25 * step and frames[-1] < _MOST_SKIPPED * len(column)):
        raise InputError(
            f"{where} is not evenly spaced: its steps range from {steps.min():g} to "
            f"{steps.max():g}. Resample the series, or remove the column if it is not time."
        )
    return frames.astype(int), float(step), float(errors.max())
