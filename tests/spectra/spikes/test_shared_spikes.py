import numpy as np
import pytest

import fcspectral as fcs
from fcspectral import simulate
from fcspectral.spectra.spikes import shared_spikes


def with_copied_spikes(lag):
    """Unit 3 also fires after a third of unit 1's spikes."""
    spikes = simulate.poisson([10, 10, 10, 10]).sample(1, 200.0, seed=0)
    times = list(spikes.times)
    times[2] = np.sort(np.r_[times[2], times[0][:-9:3] + lag])
    return fcs.SpikeTrains(times, spikes.trials)


@pytest.mark.parametrize("lag", [0.0, 4e-4])
def test_a_neuron_sorted_twice_is_named(lag):
    with pytest.warns(fcs.DataWarning, match=r"1 pair.*millisecond: unit-1 and unit-3 \(3\d%\)"):
        fcs.band_spectrum(with_copied_spikes(lag), "theta")


def test_a_synapse_is_no_duplicate():
    spectrum = fcs.band_spectrum(with_copied_spikes(2e-3), "theta")
    assert not any(note.is_warning for note in spectrum.notes)


@pytest.mark.parametrize("most", [1, 99, 100, 1234, 10**6])
def test_the_earliest_spikes_are_those_of_sorting_them_all(most, monkeypatch):
    monkeypatch.setattr(shared_spikes, "_MOST_SPIKES", most)
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(0, 9, count).round(2)) for count in (0, 3, 100, 750, 4000)]
    every = sorted((time, unit) for unit, train in enumerate(trains) for time in train)
    assert list(zip(*shared_spikes._earliest(trains), strict=True)) == every[:most]
