"""The one reader of tables: series, spikes, trials, regions, confounds and lists of subjects."""

import csv
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from fcspectral.core.errors import InputError, listing
from fcspectral.core.limits import check_memory, memory_ceiling
from fcspectral.core.notes import Note, inform, warn
from fcspectral.core.options.tables import DELIMITERS, TableOptions
from fcspectral.loaders.reading import first_bytes, too_large
from fcspectral.loaders.tables.column_names import as_written, name_key
from fcspectral.loaders.tables.decoding import open_text
from fcspectral.loaders.tables.delimiters import find_delimiter, is_comment
from fcspectral.loaders.tables.number_formats import (
    SEPARATOR,
    parse_number,
    parse_plain,
    proven_mark,
)
from fcspectral.loaders.tables.plain_rows import parse_blocks
from fcspectral.loaders.tables.table_layout import Layout, find_layout
from fcspectral.loaders.tables.text_cells import Body, check_is_text, read_body
from fcspectral.loaders.tables.workbooks import sheet_as_text

Column = str | int

MOST_COLUMNS = 1_000_000
_OPENING_ROWS = 200
_OPENING_CHARACTERS = 1 << 18
_MOST_OPENING_LINES = 100_000
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+")  # as pandas and readr save it again
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?\s*')
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Table:
    """Rows and columns of text, converted on request. A column is a name or a position.

    Attributes
    ----------
    path : Path
    columns : list of str or None
        The names, or None without a header. A column without a heading is named ``""``.
    width : int
        The number of columns.
    delimiter : str
        What separated the cells; a space stands for any run of white space.
    notes : list of Note
        What was assumed or skipped.
    hollow_rows : list of int
        The rows of the file, between rows of data, that held only separators and were skipped.
    """

    def __init__(
        self, path: Path, layout: Layout, body: Body, decimal: str | None, notes: list[Note]
    ) -> None:
        self.path = path
        # XCP-D's multiverse layout ends every column's name with the hash in the file's name.
        mark = found[0] if (found := re.search(r"_hash-[^_.]+", path.name)) else ""
        self.columns = layout.columns and [name.removesuffix(mark) for name in layout.columns]
        self.notes = notes
        self._pieces = body.pieces
        self._lines = body.lines
        self._plain = body.plain
        self.delimiter = layout.delimiter
        self._decimal = {"point": ".", "comma": ",", None: None}[decimal]
        first, last = (body.lines[0][0], body.lines[-1][-1]) if body.lines else (0, 0)
        self.hollow_rows = [line for line in body.hollow_lines if first < line < last]
        while self.width > 1 and len(self) and self._starts_with_filler():
            del self._pieces[0]
            self.columns = self.columns and self.columns[1:]

    def __len__(self) -> int:
        return sum(map(len, self._lines))

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self._pieces)

    @cached_property
    def plain_values(self) -> np.ndarray | None:
        """The whole table as floats, if every cell is a plain number with no mark but a point."""
        # These are held beside what `matrix` returns, which must not run short of memory for it.
        if not self._plain or 8 * len(self) * self.width > memory_ceiling() / 8:
            return None
        try:
            values = parse_blocks(self._plain)
        except MemoryError:
            return None
        return None if values is None else values[:, -self.width :]  # without any filler

    @cached_property
    def keys(self) -> list[str]:
        """The `name_key` of each column, or none without a header."""
        return list(map(name_key, self.columns or []))

    def find(self, *aliases: str) -> str | None:
        """Return the column called by the first alias that fits, in any case and punctuation."""
        for alias in aliases:
            key = name_key(alias)
            matches = [name for name in self.columns or [] if name == alias] or [
                name for name in self.columns or [] if key and name_key(name) == key
            ]
            if len(matches) > 1:
                raise InputError(
                    f"{self.path} has {len(matches)} columns named {alias}: {listing(matches)}. "
                    "Rename or remove all but one."
                )
            if matches:
                return matches[0]
        return None

    def require(self, *aliases: str) -> str:
        """Return the column that `find` gives, or say which columns there are."""
        name = self.find(*aliases)
        if name is not None:
            return name
        # An alias that only adds an ending to an earlier one tells the reader nothing new.
        stems = [a for i, a in enumerate(aliases) if not a.startswith(aliases[:i])][1:7]
        others = f" (or {listing(stems)})" if stems else ""
        found = (
            f"Its columns are: {listing(self.columns, 12)}. Rename one"
            if self.columns
            else "No header was found. Add a first row of names"
        )
        raise InputError(
            f"{self.path} has no column {aliases[0]}{others}. {found}, or say where the table "
            "starts (skip_rows=, --skip-rows) and what separates its cells (--delimiter)."
        )

    def text(self, column: Column, rows: int | None = None) -> list[str]:
        """Return a column, or its first ``rows``, as written but for spaces round each cell."""
        cells: list[str] = []
        for packed in self._pieces[self._position(column)]:
            block = packed.split(SEPARATOR, -1 if rows is None else rows)[:rows]
            # Equal cells share one string: a long table names the same few units over and over.
            distinct = {cell: as_written(cell) for cell in set(block)}
            cells.extend(map(distinct.__getitem__, block))
            if rows is not None and len(cells) >= rows:
                return cells[:rows]
        return cells

    def numbers(self, column: Column) -> np.ndarray:
        """Return a column as floats of shape (rows,), with NaN for n/a and empty cells."""
        return self.matrix([column])[:, 0]

    def matrix(self, columns: Iterable[Column] | None = None) -> np.ndarray:
        """Return columns, by default all, as floats of shape (rows, columns)."""
        positions = [self._position(c) for c in (range(self.width) if columns is None else columns)]
        check_memory((len(self), len(positions)), 8, self.path)
        try:
            # Under a decimal comma, 1.234 may be a thousand and more.
            if self._decimal != "," and self.plain_values is not None:
                if positions and positions == list(range(positions[0], self.width)):
                    return self.plain_values[:, positions[0] :].copy()  # far quicker than picking
                return self.plain_values.take(np.array(positions, dtype=int), axis=1)
            values = np.empty((len(self), len(positions)))
            for target, position in zip(values.T, positions, strict=True):
                self._convert(position, target)
        except MemoryError:
            raise too_large(self.path) from None
        return values

    def where(self, row: int, column: Column) -> str:
        """Name a cell for a message, by its row in the file. ``row`` counts the data from 0."""
        position = self._position(column)
        line = next(islice(chain.from_iterable(self._lines), row, None))
        name = self.columns[position] if self.columns else ""
        return f"{self.path}, row {line}, column {name or position + 1}"

    def _position(self, column: Column) -> int:
        if isinstance(column, str):
            return (self.columns or []).index(self.require(column))
        if not -self.width <= column < self.width:
            raise InputError(
                f"{self.path} has {self.width} column(s), but column {column + 1} is needed. "
                "Check what separates its cells (delimiter=, --delimiter)."
            )
        return column % self.width

    def _convert(self, position: int, target: np.ndarray) -> None:
        mark, start = self._decimal_mark(position), 0
        for packed in self._pieces[position]:
            values = parse_plain(packed, mark or ".")
            if values is None:
                values = self._convert_cells(packed.split(SEPARATOR), mark, start, position)
            target[start : start + len(values)] = values
            start += len(values)

    def _convert_cells(
        self, cells: list[str], mark: str | None, start: int, position: int
    ) -> np.ndarray:
        values = {}
        for cell in dict.fromkeys(cells):
            values[cell] = parse_number(cell, mark or ".")
            if values[cell] is None:
                problem = "is not a number. Mend it, or write n/a for a missing value."
                if start == 0 and cell == cells[0]:
                    problem += " If the table starts lower, say where (skip_rows=, --skip-rows)."
            elif mark is None and "," in cell:
                problem = (
                    "may have a decimal comma or a thousands separator. Say which mark is the "
                    "decimal one (decimal=, --decimal: comma or point)."
                )
            else:
                continue
            where = self.where(start + cells.index(cell), position)
            raise InputError(f"{where}: {cell.strip()[:40]!r} {problem}")
        return np.array([values[cell] for cell in cells])

    def _decimal_mark(self, position: int) -> str | None:
        pieces = self._pieces[position]
        has_comma = any("," in packed for packed in pieces)
        if not has_comma and not any("." in packed for packed in pieces):
            return "."
        mark = proven_mark(pieces) or self._decimal or self._mark_elsewhere
        return mark or ("," if has_comma and self.delimiter == ";" else None)

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        return proven_mark(chain.from_iterable(self._pieces))

    def _starts_with_filler(self) -> bool:
        """Whether the first column is an empty margin, or only counts the rows for pandas or R."""
        if self.columns is None or not _UNNAMED.fullmatch(self.columns[0]):
            return False
        self.columns[0] = ""
        if not any(packed.strip(SEPARATOR + " ") for packed in self._pieces[0]):
            return True
        blocks = [parse_plain(packed, ".") for packed in self._pieces[0]]
        counts = np.concatenate([[np.nan] if block is None else block for block in blocks])
        return counts[0] in (0, 1) and np.array_equal(counts, counts[0] + np.arange(len(self)))


def read_table(
    path: str | PathLike[str],
    options: TableOptions | None = None,
    *,
    expect: Collection[str] = (),
    numeric_header: bool = False,
) -> Table:
    """Read a table from text (plain or gzipped) or an .xlsx workbook, however it was saved.

    Parameters
    ----------
    path : path-like
    options : TableOptions, optional
        Settles what the file leaves ambiguous.
    expect : collection of str
        Column names that mark the header. A table with no numbers has a header only if it holds
        one of them, or if none is expected.
    numeric_header : bool
        Whether a first row such as 0, 1, 2 may be taken as the names of the columns.

    Returns
    -------
    Table
        It has at least one column, and may have no rows.
    """
    path, options = Path(path), options or TableOptions()
    notes: list[Note] = []
    stream, delimiter = _open(path, options, notes)
    try:
        with stream as text:
            skipped = sum(1 for _ in islice(text, options.skip_rows or 0))
            lines = _opening_lines(text, path)
            if lines and (hint := _EXCEL_HINT.fullmatch(lines[0])):
                lines[0], delimiter = "\n", delimiter or hint[1]
            layout = _layout(lines, delimiter, options, expect, numeric_header, path)
            body = read_body(lines[layout.start :], text, layout, skipped + layout.start, path)
        return Table(path, layout, body, options.decimal, notes + _remarks(path, layout, body))
    except csv.Error as error:
        raise InputError(
            f'{path} cannot be split into cells ({error}). Look for a quotation mark (") that is '
            "never closed."
        ) from error
    except MemoryError:
        raise too_large(path) from None


def read_companion(
    path: str | PathLike[str],
    options: TableOptions | None = None,
    *,
    expect: Collection[str] = (),
    numeric_header: bool = False,
) -> Table:
    """Read a table that accompanies the main input, such as its regions, trials or confounds.

    A delimiter or header that was set for the main input need not fit this file, so those
    options apply only if it cannot be read without them.
    """
    options = options or TableOptions()
    general = TableOptions(encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)
    try:
        return read_table(path, general, expect=expect, numeric_header=numeric_header)
    except InputError:
        if general == options:
            raise
    return read_table(path, options, expect=expect, numeric_header=numeric_header)


def table_from_columns(source: Path, columns: Mapping[str, Iterable[object]]) -> Table:
    """Make a table of equally long columns, such as the vectors of a MAT file."""
    cells = [[str(value).replace(SEPARATOR, "") for value in column] for column in columns.values()]
    body = Body([[SEPARATOR.join(column)] for column in cells], [range(1, len(cells[0]) + 1)])
    layout = Layout("\t", list(columns), len(columns), start=0, titles=[], is_numeric=False)
    return Table(source, layout, body, "point", [])


def table_from_frame(label: str, frame: Any) -> Table | None:
    """Make a table of a pandas data frame, or return None for anything else."""
    if not (hasattr(frame, "columns") and hasattr(frame, "notna")):
        return None
    if frame.empty:
        raise InputError(f"The data frame of {label} is empty. Give it a row for each.")
    cells = frame.astype(object).where(frame.notna(), "")
    return table_from_columns(Path(label), {str(name): column for name, column in cells.items()})


def _open(
    path: Path, options: TableOptions, notes: list[Note]
) -> tuple[AbstractContextManager[TextIO], str | None]:
    """Return the file as text, with its delimiter if that is known."""
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        return sheet_as_text(path, options.sheet), "\t"
    if start.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    delimiter = DELIMITERS.get(options.delimiter or "", options.delimiter)
    return open_text(path, options.encoding, notes), delimiter


def _opening_lines(text: TextIO, path: Path) -> list[str]:
    """Read enough lines to show the table's layout, however many comments come first."""
    lines, rows, size = [], 0, 0
    for line in islice(text, _MOST_OPENING_LINES):
        check_is_text(line, path)
        lines.append(line)
        size += len(line)
        rows += bool(line.strip(",;\t \n")) and not is_comment(line)
        if rows >= _OPENING_ROWS or size > _OPENING_CHARACTERS * (1 if rows > 20 else 64):
            break
    return lines


def _layout(
    lines: list[str],
    delimiter: str | None,
    options: TableOptions,
    expect: Collection[str],
    numeric_header: bool,
    path: Path,
) -> Layout:
    keys = {name_key(name) for name in expect} - {""}
    layout = find_layout(
        lines,
        find_delimiter(lines, keys) if delimiter is None else delimiter,
        header=options.header,
        starts_at_top=options.skip_rows is not None,
        expect=keys,
        numeric_header=numeric_header,
    )
    if layout is None:
        raise InputError(f"{path} is empty but for blank or skipped lines. Check the file.")
    if layout.width > MOST_COLUMNS:
        raise InputError(
            f"{path} has {layout.width:,} columns, and the limit is {MOST_COLUMNS:,}. If it is "
            "a table of series, save it with time down the rows."
        )
    return layout


def _remarks(path: Path, layout: Layout, body: Body) -> list[Note]:
    notes = []
    if layout.titles:
        titles = listing((repr(title[:60]) for title in layout.titles), 3)
        notes.append(
            inform("title-skipped", f"Skipped the text above the table in {path.name}: {titles}.")
        )
    if layout.has_numeric_header:
        notes.append(
            inform(
                "header-assumed",
                f"The first row of {path.name} ({listing(layout.columns or [], 4)}) was taken as "
                "column labels. If it is data, say so (header=False, --no-header).",
            )
        )
    if body.short_lines:
        notes.append(
            warn(
                "short-rows",
                f"In {path.name}, row(s) {listing(body.short_lines)} have fewer cells than the "
                "header. The last cells were taken as empty.",
            )
        )
    return notes
