"""Finding the header and the first row of data in a table's opening lines."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from fcspectral.loaders.tables.column_names import as_written, count_expected
from fcspectral.loaders.tables.delimiters import NO_DELIMITER, PROBED_CELLS, SPACES, split_lines
from fcspectral.loaders.tables.number_formats import (
    guess_number,
    guess_numbers,
    is_missing,
    is_padded,
)

_UNIT = re.compile(r"[(\[].*[)\]]")
# A row of units is skipped only if none of them, such as deg, would change a number unnoticed.
_KNOWN_UNIT = re.compile(
    r"[(\[]?(-?|m?s|m?sec|seconds|hz|mm|rad|a\.?u\.?|%|years?|[mu\xb5\u03bc]?v(olts?)?"
    r"|z|z.?score|bold|% ?bold|psc|df/f)[)\]]?",
    re.I,
)
_PROSE = re.compile(r"of|the|in|for|from|and|with|by|at|is|are|per|.*[:=].*|.*[,;]")
_MILLISECONDS = re.compile(r"[(\[]?ms(ec)?[)\]]?", re.I)


@dataclass(frozen=True)
class Layout:
    """Where a table lies in its file.

    Attributes
    ----------
    delimiter : str
    columns : list of str or None
    width : int
        The number of columns.
    start : int
        The number of lines before the first row of data.
    titles : list of str
        The lines above the table that are not marked as comments.
    is_numeric : bool
        Whether the opening rows hold only numbers.
    has_numeric_header : bool
        Whether the header could be mistaken for data.
    """

    delimiter: str
    columns: list[str] | None
    width: int
    start: int
    titles: list[str]
    is_numeric: bool
    has_numeric_header: bool = False


@dataclass(frozen=True)
class _Row:
    start: int
    stop: int
    cells: list[str]  # stripped, and without the empty ones at the end

    @cached_property
    def values(self) -> list[float | None]:
        return guess_numbers(self.cells[:PROBED_CELLS])

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class _Header:
    start: int
    stop: int
    names: list[str]


def find_layout(
    lines: Sequence[str],
    delimiter: str,
    *,
    header: bool | None,
    starts_at_top: bool,
    expect: Collection[str],
    numeric_header: bool,
) -> Layout | None:
    """Find the header and the data in a file's opening lines, or return None if they hold none."""
    rows = _rows(lines, delimiter)
    if not rows:
        return None
    opening = _Opening(lines, rows, delimiter, expect, starts_at_top)
    found = None if header is False else opening.worded_header()
    is_labels = header is None and numeric_header and opening.starts_with_labels(found is not None)
    found = None if is_labels else found
    if not found and not is_labels and header is not False:
        found = opening.commented_header()
    is_all_text = opening.first_data is None and opening.width > 1
    if not found and (is_labels or header or (header is None and is_all_text and not expect)):
        found = opening.top_as_header()
    start = opening.start_below(found) if found else opening.start_without_header()
    return Layout(
        delimiter=delimiter,
        columns=opening.names_with_units(found, start) if found else None,
        width=len(found.names) if found else opening.width_without_header(start),
        start=start,
        titles=[
            " ".join(row.cells).strip()
            for row in opening.rows
            if row.start < start and not (found and row.start == found.start)
        ],
        is_numeric=len(opening.numeric) >= min(opening.width, PROBED_CELLS),
        has_numeric_header=is_labels,
    )


class _Opening:
    """The first rows of a table. Their later half is surely data, and shows what data look like."""

    def __init__(
        self,
        lines: Sequence[str],
        rows: list[_Row],
        delimiter: str,
        expect: Collection[str],
        starts_at_top: bool,
    ) -> None:
        self.lines, self.delimiter, self.expect = lines, delimiter, expect
        is_name = starts_at_top and delimiter == NO_DELIMITER
        self.rows = [
            r for r in rows if is_name or r.cells[0][:1] != "#" or r.cells[0] == "#"
        ] or rows
        self.tail = self.rows[len(self.rows) // 2 :]
        widths = Counter(len(row.cells) for row in self.tail)
        self.width = max(widths, key=lambda width: (widths[width], width))
        self.numeric = self._numeric_columns(min(self.width, PROBED_CELLS))
        self.first_data = next(filter(self._is_data, self.rows), None)
        full = (row for row in self.rows if len(row.cells) >= self.width)
        self.starts_at_top = starts_at_top
        self.top = self.rows[0] if starts_at_top else self.first_data or next(full)

    def worded_header(self) -> _Header | None:
        """Of the rows above the data, take the first with most expected names, or else the last."""
        end = self.first_data.start if self.first_data else math.inf
        scored = [
            (count_expected(names, self.expect), _Header(row.start, row.stop, names))
            for row in (self.rows[:1] if self.starts_at_top else self.rows)
            if row.start < end or count_expected(row.cells, self.expect) > 1
            if (names := self._as_names(row))
        ]
        most = max((score for score, _ in scored), default=0)
        if most:
            return next(header for score, header in scored if score == most)
        if not scored or self.first_data is None:  # among rows of text, only a known name tells
            return None
        # A row with an unknown unit is no header either. Reading it as data will name the cell.
        last = scored[-1][1].names
        has_units = len(scored) > 1 and 2 * sum(_are_units([cell]) for cell in last) > len(last)
        return scored[-2 if has_units else -1][1]

    def commented_header(self) -> _Header | None:
        """Read the last line above the data as NumPy's ``# a b c`` or AFNI's ``#1 #2 #3``."""
        start = self.top.start
        above = (line.strip() for line in reversed(self.lines[:start]) if line.strip(",;\t \n"))
        line = next(above, "")
        if not line.lstrip('"').startswith("#"):
            return None
        for mark in dict.fromkeys((self.delimiter, SPACES, ",")):
            cells = _trimmed(next(split_lines([line.lstrip("# \t")], mark))[1])
            cells = _rejoin_units(cells) if mark == SPACES else cells
            if all(cell.startswith("#") for cell in cells[1:]):
                cells = [cell.removeprefix("#") for cell in cells]
            # A remark may have as many words as a narrow table has columns.
            is_sure = (mark == self.delimiter and self.width > 1) or self.width > 12
            is_sure = is_sure and not (mark == SPACES and _is_remark(cells))
            if len(cells) == self.width and (is_sure or count_expected(cells, self.expect)):
                return _Header(-1, start, cells)
        return None

    def starts_with_labels(self, is_below_words: bool) -> bool:
        """Whether the first row of numbers is a header. Below words, only 0, 1, 2, ... is."""
        counts = ([str(n + first) for n in range(max(self.width - 1, 3))] for first in (0, 1))
        cells = [cell for cell in self.top.cells if cell]
        if is_below_words and not any(cells[: len(count)] == count for count in counts):
            return False
        return _is_labels(self.top, [row for row in self.rows if row.start > self.top.start])

    def top_as_header(self) -> _Header:
        top = self.top
        return _Header(top.start, top.stop, self._as_names(top) or top.cells)

    def start_below(self, header: _Header) -> int:
        below = next((row for row in self.rows if row.start >= header.stop), None)
        has_units = below and self.numeric and not self._is_data(below) and _are_units(below.cells)
        return below.stop if below and has_units else header.stop

    def names_with_units(self, header: _Header, start: int) -> list[str]:
        """Carry milliseconds from a row of units into the names, where readers look for them."""
        units = next((row.cells for row in self.rows if header.stop <= row.start < start), [])
        in_ms = {column for column, unit in enumerate(units) if _MILLISECONDS.fullmatch(unit)}
        return [as_written(name) + " (ms)" * (i in in_ms) for i, name in enumerate(header.names)]

    def start_without_header(self) -> int:
        """A short row of numbers just above the data is damaged data, not a title to skip."""
        start = self.top.start
        for row in reversed([row for row in self.rows if row.start < self.top.start]):
            if None in row.values:
                break
            start = row.start
        return start

    def width_without_header(self, start: int) -> int:
        """Count in the last columns even if most rows leave them empty."""
        if self.delimiter in (SPACES, NO_DELIMITER):
            return self.width
        room = self.lines[self.tail[-1].start].count(self.delimiter) + 1
        widths = (len(row.cells) for row in self.rows if row.start >= start)
        return max([self.width, *(width for width in widths if width <= room)])

    def _numeric_columns(self, count: int) -> list[int]:
        def is_all_numbers(row: _Row) -> bool:
            return len(row.cells) >= count and all(row.cells[:count]) and None not in row.values

        # A majority of such rows carries every column, whatever the others hold.
        if all(map(is_all_numbers, self.tail[: len(self.tail) // 2 + 1])):
            return list(range(count))
        return list(filter(self._is_numeric, range(count)))

    def _is_numeric(self, column: int) -> bool:
        filled = [row for row in self.tail if column < len(row.cells) and row.cells[column]]
        return 2 * sum(row.values[column] is not None for row in filled) > len(filled)

    def _is_data(self, row: _Row) -> bool:
        """Whether a row has numbers where the table has them."""
        present = [column for column in self.numeric if column < len(row.cells)]
        if 2 * len(present) < len(self.numeric) or (row.filled == 1 and self.width > 2):
            return False
        votes = [row.values[column] is not None for column in present if row.cells[column]]
        return 2 * sum(votes) > len(votes)

    def _as_names(self, row: _Row) -> list[str] | None:
        """Return the cells as a name for each column, or None if they are more like a title."""
        cells, is_spaced, width = row.cells, self.delimiter == SPACES, self.width
        if is_spaced and len(cells) > width:  # names may contain single spaces
            aligned = re.split(r"\s{2,}|\t", self.lines[row.start].strip())
            cells = aligned if len(aligned) == width else _rejoin_units(cells)
        filled, is_expected = sum(map(bool, cells)), count_expected(cells, self.expect) > 0
        if filled < min(2, width) and not is_expected:
            return None
        if len(cells) == width or (len(cells) > width and not is_spaced):
            return cells
        if len(cells) == width - 1 and _are_row_names(self.tail):
            return ["", *cells]  # R's write.table gives its row names no heading
        # The rows are wider than such a header, and reading them will say so.
        return (
            cells
            if not is_spaced and filled > 1 and (is_expected or filled > 0.8 * width)
            else None
        )


def _is_remark(words: list[str]) -> bool:
    """Whether words read as a sentence, or mix numbers with text as no list of names does."""
    kinds = {guess_number(word) is None for word in words[1:]}
    return len(kinds) > 1 or any(map(_PROSE.fullmatch, words))


def _are_units(cells: list[str]) -> bool:
    return all(map(_KNOWN_UNIT.fullmatch, cells))


def _rows(lines: Sequence[str], delimiter: str) -> list[_Row]:
    rows, start = [], 0
    for stop, cells in split_lines(lines, delimiter):
        if cells := _trimmed(cells):
            rows.append(_Row(start, stop, cells))
        start = stop
    return rows


def _trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rejoin_units(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and _UNIT.fullmatch(cell):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def _are_row_names(rows: list[_Row]) -> bool:
    firsts = [row.cells[0] for row in rows]
    if len(set(firsts)) < len(firsts):
        return False
    if all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in firsts):
        return all(int(a) < int(b) for a, b in pairwise(firsts))
    return all(row.values[0] is None or is_missing(row.cells[0]) for row in rows)


def _is_labels(row: _Row, below: list[_Row]) -> bool:
    """Whether a row of numbers labels the columns, as pandas' 0, 1, 2 or an atlas's ids do."""
    numbers = _finite(row)
    others = [values for other in below[:10] if (values := _finite(other))]
    if not others or len(set(row.cells)) < len(row.cells):
        return False
    if len(numbers) >= 4 and _is_evenly_spaced(numbers):
        return not _is_evenly_spaced(others[0])
    if not all(number.is_integer() and number >= 0 for number in numbers):
        return False
    is_count = len(numbers) > 1 and row.cells == list(map(str, range(len(numbers))))
    if is_count and np.median(np.abs(np.concatenate(others))) > 3 * len(numbers):
        return True
    rises = numbers == sorted(numbers)
    if all(not all(number.is_integer() for number in other) for other in others):
        has_words = None in row.values or any(map(is_padded, row.cells))
        return has_words or len(numbers) >= 4 or (rises and len(numbers) >= 2)
    return rises and len(numbers) >= 8 and not any(other == sorted(other) for other in others)


def _finite(row: _Row) -> list[float]:
    return [value for value in row.values if value is not None and math.isfinite(value)]


def _is_evenly_spaced(numbers: list[float]) -> bool:
    steps = [b - a for a, b in pairwise(numbers)]
    return bool(steps) and min(steps) > 0 and max(steps) - min(steps) < 1e-6 * max(steps)
