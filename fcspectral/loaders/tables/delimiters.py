"""Finding what separates the cells of a table, and splitting lines by it."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from fcspectral.loaders.tables.column_names import count_expected, name_key
from fcspectral.loaders.tables.number_formats import guess_number

SPACES = " "  # as a delimiter: any run of white space
NO_DELIMITER = ""
PROBED_CELLS = 64  # of a row; more tell nothing new about what kind of row it is
_QUOTED = re.compile(r'"[^"]*"')
_CELL_OF_LINES = re.compile(r'(?<=[,;|\t])"[^"\n]*\n[^"]*"(?=[,;|\t\n])')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_NOT_DECIMAL_COMMA = re.compile(r",(?!\d)|(?<![\d\s-]),")


def is_comment(line: str) -> bool:
    """Whether a line is surely a comment; ``#1`` could be a name."""
    return line.lstrip().startswith(("# ", "#\t", "##", "```")) or line.strip() == "#"


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the count of lines used so far and the cells of each row; a comment has none."""
    if delimiter in (SPACES, NO_DELIMITER):
        for count, line in enumerate(lines, start=1):
            yield count, [] if is_comment(line) else _split_plain(line, delimiter)
        return
    reader = csv.reader(
        (
            "" if is_comment(line) and not line.startswith("#" + delimiter) else line
            for line in lines
        ),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    for cells in reader:
        yield reader.line_num, cells


def _split_plain(line: str, delimiter: str) -> list[str]:
    if delimiter == NO_DELIMITER:
        line = line.strip().rstrip(",;")
        match = _SPACED_CELL.fullmatch(line)
        return [match[1].replace('""', '"') if match and match[1] is not None else line]
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL.findall(line)]


def find_delimiter(lines: Sequence[str], expect: Collection[str]) -> str:
    """Choose the delimiter that the last lines share and that reaches furthest up."""
    text = "".join(lines)
    rows = (_CELL_OF_LINES.sub("q", text) if '"' in text else text).split("\n")
    bare = [_QUOTED.sub("q", row[:4096]).strip(" ") for row in rows]
    bare = [line for line in bare if line.strip(",;\t ") and not is_comment(line)]
    tail = bare[len(bare) // 2 :]

    def is_shared(mark: str) -> bool:
        return sum(mark in line for line in tail) >= 0.75 * len(tail)

    # One that only ever ends a line is a trailing separator, or follows the only column.
    marks = [m for m in "\t;,|" if is_shared(m) and any(m in line.rstrip(m) for line in bare)]
    if "," in marks and _commas_are_decimal(bare, tail, marks, expect):
        marks.remove(",")
    if marks:
        best = max(marks, key=lambda mark: sum(mark in line for line in bare))
        if best != "\t" or not _is_aligned_by_hand(tail):
            return best
    return SPACES if _is_spaced(bare, tail, expect) else NO_DELIMITER


def _commas_are_decimal(
    lines: list[str], tail: list[str], marks: list[str], expect: Collection[str]
) -> bool:
    other = next((mark for mark in marks if mark != ","), None)
    rows = [line.split(other) for line in tail]
    cells = [cell for row in rows for cell in row[:PROBED_CELLS] if "," in cell]
    if any(guess_number(cell) is None or cell.endswith(",") for cell in cells):
        return False
    if other:
        return True
    if all(len(row) > 1 for row in rows):  # between spaces, unless they are as in: Region 1,5
        return not any(map(_NOT_DECIMAL_COMMA.search, lines)) or all(map(_holds_numbers, tail))
    # 1,5 alone on each line is one number only under a header of one expected name.
    return any("," not in line and name_key(line) in expect for line in lines)


def _holds_numbers(line: str) -> bool:
    return all(guess_number(cell) is not None for cell in line.split()[:PROBED_CELLS])


def _is_aligned_by_hand(lines: list[str]) -> bool:
    """Whether tabs only pad the columns, or share the work with spaces between numbers."""
    if not any(map(_has_padding, lines)) or len({len(line.split()) for line in lines}) > 1:
        return False
    tabs = {line.count("\t") for line in lines}, {line.rstrip().count("\t") for line in lines}
    if all(len(counts) > 1 for counts in tabs):
        return True
    cells = (cell for line in lines for cell in line.split("\t")[:PROBED_CELLS])
    return any(guess_number(cell) is None for cell in cells) and all(map(_holds_numbers, lines))


def _has_padding(line: str) -> bool:
    """Whether a line has any white space but single tabs between its cells."""
    return line.split() != line.split("\t")


def _is_spaced(lines: list[str], tail: list[str], expect: Collection[str]) -> bool:
    """Tell columns separated by spaces from one column of names that contain spaces."""
    rows = [line.split() for line in tail]
    widths = {len(row) for row in rows}
    if widths <= {1}:
        return False
    is_number = [guess_number(cell) is not None for row in rows for cell in row[:PROBED_CELLS]]
    if len(widths) > 1:
        return sum(is_number) > 0.6 * len(is_number)
    if any(is_number) or any(line.startswith("q q") for line in lines):  # q stands for "..."
        return True
    headers = (line.split() for line in lines if name_key(line) not in expect)
    return any(len(cells) in widths and count_expected(cells, expect) for cells in headers)
