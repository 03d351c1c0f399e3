"""Numbers as people write them: either decimal mark, grouped thousands, and missing values."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

SEPARATOR = "\0"  # between the cells of a stored column; no text file holds it
MISSING = frozenset({"", "n/a", "na", "nan", "-nan", "null", "none", "#n/a", "<na>"})
# Without other letters, quotes or marks, every parser agrees with Python on what a number is.
IN_NUMBERS = b"0123456789.eE+-"

_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "D": "e", "d": "e"})
_PLAIN = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other}'\u2019\s]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}
# A cell whose mark cannot be a thousands separator: 0,123 or 1,25 or 1.234,567, but not 1,234.
_PROOF = {
    mark: re.compile(
        rf"\0 *[+\u2212-]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}} *\0)"
        rf"(?:\d*|\d{{1,3}}(?:[{other}\s]\d{{3}})+)[{mark}]\d+(?:[eEdD][+-]?\d+)? *\0"
    )
    for mark, other in _OTHER_MARK.items()
}


def is_missing(cell: str) -> bool:
    """Whether a cell of a numeric column stands for no value."""
    return cell.strip().lower() in MISSING


def is_padded(cell: str) -> bool:
    """Whether a cell is written like 007, and so is more likely a name than a number."""
    return len(cell) > 1 and cell[0] == "0" and cell.isdigit()


def parse_number(cell: str, mark: str) -> float | None:
    """The value of a cell under a decimal mark: NaN if it is missing, None if it is no number."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return math.nan
    cell = cell.strip().translate(_SPELLINGS)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^\d{mark}+-]", "", cell)
    elif _OTHER_MARK[mark] in cell:
        return None
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def guess_number(cell: str) -> float | None:
    """The value of a cell under whichever decimal mark fits; for telling data from names."""
    value = parse_number(cell, ".")
    return parse_number(cell, ",") if value is None else value


def guess_numbers(cells: list[str]) -> list[float | None]:
    """`guess_number` for each cell."""
    if (text := "".join(cells)).isascii() and not text.encode().translate(None, IN_NUMBERS):
        with suppress(ValueError):
            return list(map(float, cells))
    return list(map(guess_number, cells))


def parse_plain(packed: str, mark: str) -> np.ndarray | None:
    """Convert packed cells all at once, or return None if any needs `parse_number`."""
    if "_" in packed or _OTHER_MARK[mark] in packed:  # Python would read 1_2 as 12
        return None
    try:
        return np.array(packed.replace(mark, ".").split(SEPARATOR), dtype=float)
    except ValueError:
        return None


def proven_mark(pieces: Iterable[str]) -> str | None:
    """The decimal mark of the first packed piece that has a number readable only one way."""
    for packed in pieces:
        found = {
            match.start(): mark
            for mark, proof in _PROOF.items()
            if mark in packed and (match := proof.search(SEPARATOR + packed + SEPARATOR))
        }
        if found:
            return found[min(found)]
    return None
