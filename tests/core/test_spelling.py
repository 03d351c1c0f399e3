"""Text that differs only in characters that nobody sees."""

import io
import sys

import numpy as np
import pandas
import pytest
from support.studies import manifest

from fcspectral import InputError, Regions, SpikeTrains, load
from fcspectral.cli.main import run_as_program
from fcspectral.loaders.datasets.recordings import Key
from fcspectral.loaders.tables.participants import join_participants, read_participants
from fcspectral.stats.variables import choose_levels

SPELLINGS = ["S\u00e3o Paulo", "Sa\u0303o\u00a0Paulo", "S\u00e3o  Paulo\u200b"]


def test_a_level_or_an_id_is_one_however_it_is_encoded(tmp_path):
    table = pandas.DataFrame({"subject": ["a", "b", "e\u0301"], "site": SPELLINGS})
    table.to_csv(tmp_path / "participants.csv", index=False)
    for source in (table, tmp_path / "participants.csv"):
        columns = join_participants(read_participants(source), [*map(Key, "ab\u00e9")], [])
        assert columns["site"] == SPELLINGS[:1] * 3
    sites = pandas.Series([SPELLINGS[0], "Lima"])
    assert choose_levels(sites, [SPELLINGS[1], "Lima"], False) == (SPELLINGS[0], "Lima")


def test_a_condition_is_one_however_it_is_encoded():
    trials = [(n, n + 1) for n in range(0, 8, 2)]
    times = [np.arange(0.1, 7, 0.2), np.arange(0.15, 7, 0.2)]
    spikes = SpikeTrains(times, trials=trials, conditions=[*SPELLINGS, "Lima"])
    assert len(spikes.select(SPELLINGS[0]).trials) == 3


def test_a_region_is_one_however_it_is_encoded():
    values = np.random.default_rng(0).normal(size=(3, 20, 2))
    runs = [
        pandas.DataFrame(v, columns=[name, "b"]) for v, name in zip(values, SPELLINGS, strict=True)
    ]
    assert load(runs, tr=2).regions.names == [SPELLINGS[0], "b"]
    assert load(runs, tr=2, regions=["b", SPELLINGS[1]]).regions.names == ["b", SPELLINGS[0]]


def test_a_nul_in_a_name_is_shown():
    with pytest.raises(InputError, match=r"NUL .* 'V1\\x00x'"):
        Regions(["V1\0x", "V2"])


def test_an_ascii_terminal_shows_an_accent_escaped(tmp_path, monkeypatch):
    source = manifest(tmp_path, names=["caf\u00e9"])
    arguments = ["fcspectral", "study", source, tmp_path / "out", "participant", "--dry-run"]
    monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    for name in ("put_off_garbage_collection", "keep_freed_memory"):
        monkeypatch.setattr(f"fcspectral.cli.memory.{name}", lambda: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    with pytest.raises(SystemExit, match=r"^0$"):
        run_as_program()
    assert rb"caf\xe9" in sys.stdout.buffer.getvalue()
