"""Splitting the body of a table into columns, a block of lines at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from fcspectral.core.errors import InputError
from fcspectral.loaders.tables.delimiters import NO_DELIMITER, SPACES, split_lines
from fcspectral.loaders.tables.number_formats import SEPARATOR
from fcspectral.loaders.tables.plain_rows import PlainBlock, PlainColumn, plain_block
from fcspectral.loaders.tables.table_layout import Layout

_BLOCK = 1 << 16  # characters: few enough for its cells to stay in the processor's cache
_LARGEST_BLOCK = 1 << 24
_FEWEST_ROWS = 32  # to a block, so that a wide table is not cut into crumbs
_BLANK_OR_COMMENT = re.compile(r'\n(?:[,;|\t "]*\n|[ \t]*[#`])')


@dataclass
class Body:
    """The cells of a table. A Python string for each would take ten times the file's size.

    Attributes
    ----------
    pieces : list of iterable of str
        For each column and each block of rows, the cells joined by `SEPARATOR`.
    lines : list of sequence of int
        For each block, the line of the file that each row starts on, counting from 1.
    hollow_lines : list of int
        The lines that held only separators.
    short_lines : list of int
        The lines whose last cells were absent, and were taken as empty.
    plain : list of PlainBlock
        The blocks, if every one of them is plain.
    """

    pieces: list[Iterable[str]]
    lines: list[Sequence[int]] = field(default_factory=list)
    hollow_lines: list[int] = field(default_factory=list)
    short_lines: list[int] = field(default_factory=list)
    plain: list[PlainBlock] = field(default_factory=list)


def read_body(opening: list[str], stream: TextIO, layout: Layout, offset: int, path: Path) -> Body:
    """Read the ``opening`` lines and the rest of ``stream``, which follow ``offset`` lines."""
    texts = _blocks(opening, stream, layout.width, path)
    plain: list[PlainBlock] = []
    blank_lines = ""  # these may end a plain table, but not interrupt it
    for text in texts:
        filled = text[: len(text.rstrip("\n")) + 1] if text.endswith("\n\n") else text
        if filled == "\n":
            blank_lines += text
            continue
        bare = _without_idle_quotes(text, layout.delimiter) if '"' in text else filled
        if blank_lines or not (block := bare and plain_block(bare, layout.delimiter, layout.width)):
            # One oddity, such as a decimal comma, can change how the rows above it are read.
            above = (plain.pop(0).text for _ in range(len(plain)))
            again = chain(above, filter(None, [blank_lines, text]), texts)
            return _split_blocks(again, stream, layout, offset, path)
        plain.append(block)
        blank_lines = text[len(filled) :]
    rows = range(offset + 1, offset + 1 + sum(block.rows for block in plain))
    columns: list[Iterable[str]] = [PlainColumn(plain, i) for i in range(layout.width)]
    return Body(columns, [rows] if rows else [], plain=plain)


def _blocks(opening: list[str], stream: TextIO, width: int, path: Path) -> Iterator[str]:
    size = min(max(_BLOCK, 20 * _FEWEST_ROWS * width), _LARGEST_BLOCK)
    text = "".join(opening)
    while text := text + stream.read(size) + stream.readline():
        check_is_text(text, path)
        yield text if text.endswith("\n") else text + "\n"
        text = ""


def _split_blocks(
    texts: Iterable[str], stream: TextIO, layout: Layout, offset: int, path: Path
) -> Body:
    packed: list[list[str]] = [[] for _ in range(layout.width)]
    body = Body(list(packed))
    for text in texts:
        lines: Sequence[int]
        if columns := _split_regular(text, layout):
            lines = range(offset + 1, offset + 1 + len(columns[0]))
            offset += len(lines)
        else:
            columns, lines, offset = _split_by_row(text, stream, layout, offset, body, path)
        if len(lines):
            body.lines.append(lines)
            for pieces, cells in zip(packed, columns, strict=True):
                pieces.append(SEPARATOR.join(cells))
    return body


def check_is_text(text: str, path: Path) -> None:
    """Refuse binary data."""
    if SEPARATOR in text:
        raise InputError(
            f"{path} holds binary data, and is not a table. Save the table as CSV, TSV or .xlsx."
        )


def _split_regular(text: str, layout: Layout) -> Sequence[Sequence[str]] | None:
    """Split a whole block at once if every line is a plain row of the same width."""
    mark = layout.delimiter
    if _BLANK_OR_COMMENT.search("\n" + text):
        return None
    if mark == NO_DELIMITER:
        is_plain = not any(sign in text for sign in ('"', ",\n", ";\n"))
        return [text[:-1].split("\n")] if is_plain else None
    if '"' in text and not (text := _without_idle_quotes(text, mark)):
        return None
    # A cell of its own marks each line's end, so a row that is too long or short shows.
    marked = text.replace("\n", mark + SEPARATOR + mark)
    cells = marked.split() if mark == SPACES else marked[:-1].split(mark)
    count, stride = text.count("\n"), cells.index(SEPARATOR) + 1
    if stride <= layout.width or len(cells) != count * stride:
        return None
    if cells[stride - 1 :: stride].count(SEPARATOR) != count:
        return None
    if any(any(cells[extra::stride]) for extra in range(layout.width, stride - 1)):
        return None
    return [cells[column::stride] for column in range(layout.width)]


def _without_idle_quotes(text: str, mark: str) -> str:
    """Drop the quotes that R puts round all text, or return nothing if any of them matters."""
    parts = text.split('"')
    inside = "".join(parts[1::2])
    opened = text.count(mark + '"') + text.count('\n"') + text.startswith('"')
    if 2 * opened != len(parts) - 1 or mark in inside or "\n" in inside or not all(parts[1::2]):
        return ""
    return "".join(parts)


def _split_by_row(
    text: str, stream: TextIO, layout: Layout, offset: int, body: Body, path: Path
) -> tuple[Sequence[Sequence[str]], Sequence[int], int]:
    rows, lines, used = [], [], 0
    block = text[:-1].split("\n")
    for stop, cells in split_lines(_then_rest(block, stream, path), layout.delimiter):
        line, used = offset + used + 1, stop
        if cells and SEPARATOR in cells[-1]:
            raise InputError(f'{path}, row {line}: a quotation mark (") is never closed. Mend it.')
        if not "".join(cells).strip():
            if len(cells) >= max(layout.width, 2):
                body.hollow_lines.append(line)
        elif len(cells) == layout.width or not cells[0].startswith("#"):
            rows.append(
                cells if len(cells) == layout.width else _fit(cells, line, layout, body, path)
            )
            lines.append(line)
        if used >= len(block):
            break
    return list(zip(*rows, strict=True)), np.array(lines).data, offset + used


def _then_rest(block: list[str], stream: TextIO, path: Path) -> Iterator[str]:
    """A quoted cell may run on past the block; one that runs past the file takes in a marker."""
    for line in chain((line + "\n" for line in block), iter(stream.readline, "")):
        check_is_text(line, path)
        yield line
    yield SEPARATOR


def _fit(cells: list[str], line: int, layout: Layout, body: Body, path: Path) -> list[str]:
    if len(cells) > layout.width and not "".join(cells[layout.width :]).strip():
        return cells[: layout.width]
    # People leave off empty cells at the end of a row; among numbers or spaces it is damage.
    may_be_short = layout.columns and not layout.is_numeric and layout.delimiter != SPACES
    if may_be_short and 1 < len(cells) < layout.width:
        body.short_lines.append(line)
        return cells + [""] * (layout.width - len(cells))
    raise InputError(
        f"{path}, row {line}: there are {len(cells)} cells, but the table has {layout.width} "
        "columns. Mend that row, or say what separates the cells (delimiter=, --delimiter) or "
        "how many lines precede the table (skip_rows=, --skip-rows)."
    )
