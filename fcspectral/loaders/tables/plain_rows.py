"""Rows that hold nothing but plain numbers, which a C parser can read without a string a cell."""

import io
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fcspectral.loaders.tables.delimiters import SPACES
from fcspectral.loaders.tables.number_formats import IN_NUMBERS, SEPARATOR

_DELIMITERS = ("\t", ",", ";", "|", SPACES)
_NARROW = 4  # columns; splitting so few is quicker than finding the cells of one
_CELLS_AT_ONCE = 25_000  # each data frame has a price, and so has leaving the cache
_WORTH_IMPORTING_PANDAS = 1 << 24  # characters
# Every digit, leading zeros, a tie, a digit that breaks it, the smallest double, and a signed zero.
_HARD_NUMBERS = (
    *("0.30000000000000004", "-1.257302210933933005e-01", "0.000000000000000000012345678901"),
    *("9007199254740993", "9007199254740993.00000000000000000001", "2.4703282292062328e-324", "-0"),
)


@dataclass(frozen=True)
class PlainBlock:
    """Lines that each have a cell for every column, written in the characters of numbers.

    Attributes
    ----------
    text : str
    delimiter : str
    rows : int
    width : int
    """

    text: str
    delimiter: str
    rows: int
    width: int

    def column(self, position: int) -> list[str]:
        """Return the cells of a column as they are written."""
        if self.width <= _NARROW:
            return self.text.replace(self.delimiter, " ").split()[position :: self.width]
        ends, before = self._ends[:, position].tolist(), self._ends[:, position - 1].tolist()
        before = before if position else [-1, *before[:-1]]
        return [self.text[a + 1 : b].lstrip() for a, b in zip(before, ends, strict=True)]

    @cached_property
    def _ends(self) -> np.ndarray:
        """Where in the text each cell ends, in the shape of the block."""
        ends = np.flatnonzero(_is_end(self.text.encode(), self.delimiter))
        return ends.astype(np.uint32).reshape(self.rows, self.width)


@dataclass(frozen=True)
class PlainColumn:
    """The packed cells of one column, which are cut out of each block only when asked for."""

    blocks: list[PlainBlock]
    position: int

    def __iter__(self) -> Iterator[str]:
        return (SEPARATOR.join(block.column(self.position)) for block in self.blocks)


def plain_block(text: str, delimiter: str, width: int) -> PlainBlock | None:
    """Find the cells in whole lines of text, or return None if anything about them is odd."""
    if delimiter not in _DELIMITERS or not text.isascii():
        return None
    raw = text.encode()
    gaps = raw.translate(None, IN_NUMBERS)
    rows, is_end = gaps.count(b"\n"), _is_end(raw, delimiter)
    if np.count_nonzero(is_end) != rows * width:
        return None
    if len(gaps) == rows * width:
        is_even = gaps == (delimiter * (width - 1) + "\n").encode() * rows
    elif delimiter == SPACES and not gaps.translate(None, b" \n"):  # the columns are aligned
        breaks = np.flatnonzero(np.frombuffer(raw, np.uint8) == ord("\n"))
        counts = np.searchsorted(np.flatnonzero(is_end), breaks, side="right")
        is_even = np.array_equal(counts, width * np.arange(1, rows + 1))
    else:
        return None
    return PlainBlock(text, delimiter, rows, width) if is_even else None


def _is_end(raw: bytes, delimiter: str) -> np.ndarray:
    """Whether each character is the first after a cell."""
    codes = np.frombuffer(raw, np.uint8)
    is_gap = (codes == ord(delimiter)) | (codes == ord("\n"))
    return np.concatenate([[False], is_gap[1:] > is_gap[:-1]])


def parse_blocks(blocks: list[PlainBlock]) -> np.ndarray | None:
    """Return the doubles that `float` would, or None if a cell such as 1-2 is no number."""
    # pandas is up to three times as quick, but importing it takes longer than a small table does.
    size = sum(len(block.text) for block in blocks)
    is_at_hand = "pandas" in sys.modules or size > _WORTH_IMPORTING_PANDAS
    parse = _by_pandas if is_at_hand and _is_pandas_exact() else _by_numpy
    shape = sum(block.rows for block in blocks), blocks[0].width
    values, filled = np.empty(shape[0] * shape[1]), 0
    try:
        for cells in parse((block.text for block in blocks), blocks[0].delimiter):
            values[filled : (filled := filled + cells.size)] = cells.ravel()
    except ValueError:
        return None
    return values.reshape(shape) if filled == values.size else None


def _by_numpy(texts: Iterator[str], delimiter: str) -> Iterator[np.ndarray]:
    for text in texts:
        yield np.loadtxt(text.splitlines(), delimiter=None if delimiter == SPACES else delimiter)


def _by_pandas(texts: Iterator[str], delimiter: str) -> Iterator[np.ndarray]:
    import pandas as pd

    # As one long column in one stream, since pandas spends time on each column and each call.
    with pd.read_csv(
        _Joined(text.replace("\n", delimiter).encode() for text in texts),
        sep=":",
        lineterminator=delimiter,
        header=None,
        dtype=float,
        na_filter=False,
        chunksize=_CELLS_AT_ONCE,
    ) as chunks:
        yield from (chunk.to_numpy() for chunk in chunks)


class _Joined(io.BufferedIOBase):
    """Pieces of bytes as a file, without a copy of them all."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._current = pieces, io.BytesIO()

    def readable(self) -> bool:
        return True

    def read1(self, size: int = -1) -> bytes:
        if not (found := self._current.read(size)) and size:
            self._current = io.BytesIO(next(self._pieces, b""))
            found = self._current.read(size)
        return found

    def read(self, size: int | None = -1) -> bytes:
        return b"".join(iter(self.read1, b"")) if size is None or size < 0 else self.read1(size)


@cache
def _is_pandas_exact() -> bool:
    """Whether pandas finds the nearest double, which its older versions often miss."""
    exact = np.array([float(cell) for cell in _HARD_NUMBERS])
    (found,) = _by_pandas(iter([",".join(_HARD_NUMBERS)]), ",")
    return found.tobytes() == exact.tobytes()
