"""Finding units that hold the same spikes, as when a sorter splits or doubles one neuron."""

from collections.abc import Sequence

import numpy as np

from fcspectral.core.errors import listing
from fcspectral.core.notes import Note, warn
from fcspectral.core.spike_trains import SpikeTrains

_SAME, _FLANK = 1e-3, (3e-3, 7e-3)  # s; the flank lies beyond the delay of a synapse
_MOST_SPIKES = 300_000
_STRETCH = 100  # spikes
_LEAST_SHARE, _LEAST_COUNT, _ABOVE_FLANK = 0.1, 15, 5.0


def shared_spikes_warning(spikes: SpikeTrains) -> list[Note]:
    """Warn of pairs that fire within a millisecond far more often than within a few."""
    names, size = spikes.regions.names, len(spikes.times)
    times, units = _earliest(spikes.times)
    steps = np.diff(times)
    if not (steps > 1e-9).any() or steps[steps > 1e-9].min() > 1.5 * _SAME:
        return []  # a coarser clock makes neighbours simultaneous
    same, flank = np.zeros((2, size * size))
    near, ahead = np.arange(len(times) - 1), 1
    while len(near):
        lags, pairs = times[near + ahead] - times[near], units[near] * size + units[near + ahead]
        same += np.bincount(pairs[lags <= _SAME * 1.001], minlength=size * size)
        flank += np.bincount(pairs[(lags > _FLANK[0]) & (lags <= _FLANK[1])], minlength=size * size)
        ahead += 1
        near = near[(lags <= _FLANK[1]) & (near + ahead < len(times))]
    same, flank = (one.reshape(size, size) + one.reshape(size, size).T for one in (same, flank))
    expected = flank * _SAME / (_FLANK[1] - _FLANK[0])
    counts = np.bincount(units, minlength=size)
    shares = (same - expected) / np.maximum(np.minimum.outer(counts, counts), 1)
    is_doubled = (shares >= _LEAST_SHARE) & (
        same >= np.maximum(_LEAST_COUNT, _ABOVE_FLANK * expected)
    )
    found = [
        f"{names[first]} and {names[second]} ({min(shares[first, second], 1):.0%})"
        for first, second in np.argwhere(np.triu(is_doubled, 1))
        if names[first] not in spikes.excluded and names[second] not in spikes.excluded
    ]
    text = (
        f"{len(found)} pair(s) of units share spikes to the millisecond: {listing(found)}. That is "
        "usually one neuron or an artefact sorted twice, and gives a strong edge in every band. "
        "Merge the duplicates, or leave one of each out."
    )
    return [warn("shared-spikes", text)] if found else []


def _earliest(trains: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The times and units of the first spikes in order, without sorting all the later ones."""
    # Each of these closes a stretch of its train, so that enough of them close enough spikes.
    closing = np.sort(np.concatenate([train[_STRETCH - 1 :: _STRETCH] for train in trains]))
    if len(closing) > (enough := _MOST_SPIKES // _STRETCH):
        trains = [train[: train.searchsorted(closing[enough], "right")] for train in trains]
    units = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")[:_MOST_SPIKES]
    return times[order], units[order]
