"""A look at the start of a table, to tell what it holds."""

import re
from pathlib import Path

from fcspectral.core.options.tables import TableOptions
from fcspectral.loaders.reading import first_bytes
from fcspectral.loaders.tables.decoding import open_text
from fcspectral.loaders.tables.workbooks import sheet_as_text

_OPENING_CHARACTERS = 1 << 16
_OPENING_LINES = 200
_ONLY_NUMBERS = re.compile(r'(?:"[0-9]+")?[0-9.eE+\-,;|\t ]*')  # R quotes the number of each row


def opening_lines(path: Path, options: TableOptions) -> list[str]:
    """The first lines of a text file or a workbook, after those that the options skip."""
    skipped = options.skip_rows or 0
    is_workbook = first_bytes(path).startswith(b"PK\x03\x04")
    with (
        sheet_as_text(path, options.sheet, most_rows=skipped + _OPENING_LINES)
        if is_workbook
        else open_text(path, options.encoding, [])
    ) as text:
        lines = text.read(_OPENING_CHARACTERS).split("\n")
    return lines[skipped:][:_OPENING_LINES]


def has_words(line: str) -> bool:
    """Whether a line could name a column. Telling so is far quicker than looking at each cell."""
    return not _ONLY_NUMBERS.fullmatch(line)
