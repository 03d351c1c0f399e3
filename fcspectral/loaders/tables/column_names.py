"""Names in a table: comparing them, and undoing what was added to save them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

from fcspectral.loaders.tables.number_formats import is_missing

SIDES = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_ASCII_MARKS = bytes(code for code in range(128) if not chr(code).isalnum())
_DEFAULT_NAME = re.compile(r"(?:V|X|Var|Column)\d+")  # of R, MATLAB and Excel
_GUARDED_FORMULA = re.compile(r"'+[=+\-@\t\r]")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,15}([.,]0+)?|-?[0-9](\.[0-9]+)?e\+[01]?[0-9]", re.I)


def name_key(name: str) -> str:
    """A column name without its case, spaces and punctuation: ``Time (s)`` gives ``times``."""
    if name.isascii():  # the same, several times as quickly
        return name.encode().translate(None, _ASCII_MARKS).decode().lower()
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def as_written(cell: str) -> str:
    """A cell without stray spaces, or the apostrophe that keeps a spreadsheet from running it."""
    cell = cell.strip()
    return cell[1:] if _GUARDED_FORMULA.match(cell) else cell


def as_identifiers(cells: list[str]) -> list[str]:
    """Write as 1 the 1.0 or 1.000e+00 of a column of whole numbers that was saved as floats."""
    whole = {}
    for cell in set(cells):
        if cell.isdigit() or is_missing(cell):
            continue
        if not _WHOLE_NUMBER.fullmatch(cell) or (value := float(cell.replace(",", "."))) % 1:
            return cells
        whole[cell] = str(int(value))
    return [whole.get(cell, cell) for cell in cells] if whole else cells


def are_default_names(names: list[str]) -> bool:
    """Whether a program numbered the columns by itself, whichever way round the data were."""
    return names == [str(number) for number in range(len(names))] or all(
        _DEFAULT_NAME.fullmatch(name) for name in names
    )


def count_expected(cells: Iterable[str], expect: Collection[str]) -> int:
    """How many cells have one of the expected keys."""
    return sum(name_key(cell) in expect for cell in cells) if expect else 0


def with_ids(names: list[str], ids: Iterable[float]) -> list[str]:
    """Tell apart the regions that share a name, by their label ids."""
    counts = Counter(names)
    return [f"{n}_{int(k)}" if counts[n] > 1 else n for n, k in zip(names, ids, strict=True)]


def with_sides(names: list[str], sides: list[str]) -> list[str]:
    """Tell apart the homologues that an atlas or a table lists under one name."""
    counts = Counter(names)
    return [f"{s}_{n}" if s and counts[n] > 1 else n for n, s in zip(names, sides, strict=True)]
