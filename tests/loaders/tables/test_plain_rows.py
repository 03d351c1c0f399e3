"""Plain numbers go through a C parser, and nothing but the time may show it."""

import gzip
import subprocess
import sys
import warnings
from decimal import Decimal, localcontext
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from support.fuzzing import fuzz, mostly, st

from fcspectral import InputError, load
from fcspectral.core.options.tables import TableOptions
from fcspectral.loaders.tables import plain_rows, table_reader, text_cells
from fcspectral.loaders.tables.table_reader import read_table

ROWS, LATE = 400, 350  # the layout is decided from the first 200 rows
ODD_CELLS = ["", " ", "n/a", "NaN", "inf", "True", "x", "1,5", "1,234", "1 234", '"1.5"', '"1']
ODD_CELLS += ["1_0", "0x10", "1D3", "\u22121", "\u0661", "1-2", "1.2.3", "1e", "-", ".", "e5"]
ODD_CELLS += ["1 ", "1#", "\0", "\udcff", "\f", "\r", "1e400", "007", "+.5E-3"]
ODD_LINES = ["", "  ", "# pause", "a|b|c|d", "|||", "1|2|3", "1|2|3|4|5", "1|2|3|4|", "|1|2|3|4"]
ODD_LINES += ["1|2|3\n4|5|6|7|8", "1|2\n3|4", "1||2|3|4", "1||2|3\n4|5|6|7|8", "1;2;3;4"]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that a small table has many blocks, and an oddity comes after some plain ones."""
    monkeypatch.setattr(text_cells, "_BLOCK", 256)
    monkeypatch.setattr(text_cells, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(plain_rows, "_CELLS_AT_ONCE", 501)


@pytest.fixture(params=["numpy", "pandas"])
def parser(request, monkeypatch):
    """Use one of the parsers, and make the other fail."""
    if request.param == "numpy":
        monkeypatch.setattr(plain_rows, "_is_pandas_exact", lambda: False)
    elif not plain_rows._is_pandas_exact():
        monkeypatch.setattr(plain_rows, "_by_pandas", None)
        return  # an older pandas must never be used
    other = "_by_pandas" if request.param == "numpy" else "_by_numpy"
    monkeypatch.setattr(plain_rows, other, None)


def numbers(form="%.17g", width=4):
    values = np.random.default_rng(0).normal(size=(ROWS, width))
    return [[form % value for value in row] for row in values]


def save(folder, rows, delimiter="\t", ending="\n", name="series.txt"):
    text = "".join(delimiter.join(row) + ending for row in rows)
    content = text.encode(errors="surrogateescape")
    path = folder / name
    path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return path


def outcome(path, **options):
    """All that can be seen of a file, as a table and as series."""
    seen = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(path, TableOptions(**options), numeric_header=True)
            seen += [table.columns, table.notes, table.hollow_rows, len(table), table.width]
            seen += [(table.text(i), table.text(i, rows=3)) for i in range(table.width)]
            seen += [table.where(len(table) - 1, 0), table.matrix([-1, 0]).tobytes()]
        except InputError as error:
            seen.append(str(error))
        try:
            series = load(path, tr=0.72, **options)
            seen += [
                series.regions.names,
                series.notes,
                [mask.tolist() for mask in series.censored],
            ]
            seen += [(run.shape, run.strides, run.tobytes()) for run in series.runs]
        except InputError as error:
            seen.append(str(error))
    return seen, [str(warning.message) for warning in caught]


def compare(path, **options):
    """Check that both ways agree, and return whether a C parser read the table."""
    parsed = []

    def parse(blocks):
        parsed.append(plain_rows.parse_blocks(blocks))
        return parsed[-1]

    with patch.object(table_reader, "parse_blocks", parse):
        quick = outcome(path, **options)
    with patch.object(text_cells, "plain_block", return_value=None):
        assert quick == outcome(path, **options)
    return any(values is not None for values in parsed)


@pytest.mark.parametrize("header", [[], [list("abcd")], [list("0123")], [["Title"], list("abcd")]])
@pytest.mark.parametrize("delimiter", ["\t", ",", ";", "|", " ", "   "])
def test_clean_tables_are_parsed_at_once(tmp_path, parser, delimiter, header):
    assert compare(save(tmp_path, header + numbers(), delimiter))


@pytest.mark.parametrize("form", ["%.6f", "%.18e", "%g", "%d", "%03d", "%16.7e"])
@pytest.mark.parametrize("width", [3, 9])
def test_number_formats_line_endings_and_gzip(tmp_path, parser, form, width):
    assert compare(save(tmp_path, numbers(form, width), " ", " \r\n", "series.txt.gz"))


@pytest.mark.parametrize("name", ["", "time", "frame", "run", "subject", "roi", "a"])
@pytest.mark.parametrize("label", [str, "{:04d}".format, lambda row: str(row // 200)])
def test_columns_that_are_not_regions(tmp_path, name, label):
    rows = [[label(i), *row] for i, row in enumerate(numbers())]
    assert compare(save(tmp_path, [[name, *"wxyz"], *rows]))


@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
def test_row_numbers_in_quotes_as_r_writes_them(tmp_path, parser, delimiter):
    rows = [[f'"{i + 1}"', *row] for i, row in enumerate(numbers())]
    header = [f'"{name}"' for name in ["", *"wxyz"]]
    assert compare(save(tmp_path, [header, *rows], delimiter))
    for cell in ['"1"2', '2"1"', '""', '"1', '"1""2"', '"1\n2"', f'"1{delimiter}2"', '" 1"']:
        for end in [], [[]]:
            rows[-1][0] = cell
            compare(save(tmp_path, [header, *rows, *end], delimiter))


@pytest.mark.parametrize("count", [1, 2, 600])
def test_blank_lines_end_a_plain_table_but_do_not_interrupt_it(tmp_path, parser, count):
    rows, blank = numbers("%.3f"), [[]] * count
    assert compare(save(tmp_path, rows + blank))
    for row in range(LATE, LATE + 12):  # one of these is the last of its block
        assert not compare(save(tmp_path, [*rows[:row], *blank, *rows[row:]]))
        path = save(tmp_path, [*rows[:row], *blank, ["x"] * 4, *rows[row:]])
        with pytest.raises(InputError, match=f"row {row + count + 1}, "):
            read_table(path).matrix()


def test_a_block_may_be_longer_than_a_parser_reads_at_once(parser):
    cells = [f"{i}.25" for i in range(60_000)]
    assert parsed(cells) == np.array(cells, dtype=float).tobytes()


def test_a_list_of_spikes_is_still_refused(tmp_path):
    times = np.random.default_rng(0).exponential(size=ROWS).cumsum()
    path = save(tmp_path, [[str(i % 3), str(time)] for i, time in enumerate(times)])
    assert compare(path)
    with pytest.raises(InputError, match="list of spikes"):
        load(path, tr=1)


@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
def test_an_oddity_beyond_the_sample(tmp_path, parser, delimiter):
    cells = [f"0.1|0.2|0.3|{cell}" for cell in ODD_CELLS]
    for line in cells + ODD_LINES:
        rows = [list("abcd"), *numbers("%.3f")]
        rows[LATE] = line.split("|")
        compare(save(tmp_path, rows, delimiter))


def test_a_file_cut_anywhere_in_its_last_row(tmp_path, parser):
    path = save(tmp_path, numbers("%.1e"))
    content = path.read_bytes()
    for lost in range(1, 36):
        path.write_bytes(content[:-lost])
        compare(path)


def test_a_decimal_comma_changes_what_earlier_points_mean(tmp_path):
    rows = [[f"{1 + i % 9}.{i:03d}", f"{1 + i % 7}.{i:03d}"] for i in range(ROWS)]
    path = save(tmp_path, rows)
    compare(path, decimal="comma")
    assert read_table(path, TableOptions(decimal="comma")).numbers(0)[1] == 2001
    rows[LATE][0] = "0,5"
    assert not compare(save(tmp_path, rows))
    assert read_table(path).numbers(0)[1] == 2001


def parsed(cells):
    values = plain_rows.parse_blocks(
        [plain_rows.plain_block(",".join(cells) + "\n", ",", len(cells))]
    )
    return None if values is None else values.tobytes()


def test_doubles_are_those_of_float_even_at_ties(parser):
    doubles = np.random.default_rng(0).integers(0, 0x7FE << 52, 500).view(float).tolist()
    with localcontext(prec=1200):
        ties = [(Decimal(x) + Decimal(float(np.nextafter(x, np.inf)))) / 2 for x in doubles]
    cells = [*map(repr, doubles), *map(str, ties), "-0", "1e400", "-1e-400", "9" * 400]
    assert parsed(cells) == np.array([float(cell) for cell in cells]).tobytes()


def test_only_what_float_reads_is_a_number(parser):
    for cell in ("".join(c) for size in range(1, 5) for c in product("1.e+-", repeat=size)):
        try:
            expected = np.array([1, float(cell)]).tobytes()
        except ValueError:
            expected = None
        assert parsed(["1", cell]) == expected, cell


def test_a_small_table_does_not_import_pandas(tmp_path):
    code = "import sys, fcspectral; fcspectral.load(sys.argv[1], tr=1); print(*sys.modules)"
    command = [sys.executable, "-c", code, save(tmp_path, numbers())]
    assert "pandas" not in subprocess.check_output(command, text=True).split()


def test_any_table_is_read_the_same_either_way(tmp_path, parser):
    was_quick = []

    def check(width, form, delimiter, has_header, changes, options):
        rows = [list("abcdefg"[:width])] * has_header + numbers(form, width)
        for row, column, cell in changes:
            rows[row][column % width] = cell
        was_quick.append(compare(save(tmp_path, rows, delimiter), **options))

    cells = st.sampled_from(ODD_CELLS) | st.text("01.eE+-,;\t \n", max_size=5)
    change = st.tuples(st.integers(0, ROWS - 1), st.integers(0, 6), cells)
    options = [{"decimal": "comma"}, {"header": False}, {"skip_rows": 2}, {"delimiter": "space"}]
    fuzz(
        check,
        st.integers(1, 7),
        st.sampled_from(["%.3f", "%.17g", "%.2e", "%d", "%9.4f"]),
        st.sampled_from("\t,; "),
        st.booleans(),
        mostly(st.just([]), st.lists(change, min_size=1, max_size=3), one_in=2),
        mostly(st.just({}), st.sampled_from(options)),
    )
    assert 0.15 < np.mean(was_quick) < 0.85


def test_a_table_that_nearly_fills_memory_is_not_held_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(table_reader, "memory_ceiling", lambda: 2 * 8 * ROWS * 4)
    assert not compare(save(tmp_path, numbers()))
