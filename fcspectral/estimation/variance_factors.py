"""How much more a pair's estimate varies than it would for a stationary Gaussian signal.

Where regions swell and fade together, as with arousal, movement or bursts, their products have
more variance than their sample count says. The stretches of the recording show how much.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fcspectral.core.notes import Note, inform
from fcspectral.core.spectrum import BandSpectrum
from fcspectral.estimation.problem import Problem
from fcspectral.estimation.stretches import Stretches, count_segments, cut, piece_count

_ENOUGH_TRIALS = 10  # with fewer, they are cut into pieces
_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 200
_NOTICEABLE = 1.1
_LEAST_SHOWN = 0.1
_CELLS_AT_ONCE = 20_000  # pairs, whose sums then stay in the cache
_UNEVEN = 0.4  # the share of the factors' variance that is not chance
_SLACK, _SURE = 1.05, 3.0  # for the sample count, which is an estimate; and standard errors


class VarianceFactors(NamedTuple):
    """Multipliers of the Gaussian variance. Artefacts have no lag, so the two parts differ.

    Attributes
    ----------
    real, imaginary : ndarray of shape (n, n)
        Each pair's own, drawn towards the others' as far as they are alike (Smyth 2004).
    degrees : float
        The degrees of freedom behind those.
    shared : float
        Their mean over pairs, if that is above 1 beyond doubt, and else 1. It is that of the part
        that varies more, since that is where false edges would come from.
    are_uneven : bool
        Whether the pairs' factors differ far more than chance makes them.
    """

    real: np.ndarray
    imaginary: np.ndarray
    degrees: float
    shared: float
    are_uneven: bool = False

    def p_values(self, statistic: np.ndarray, phase: np.ndarray, is_real: bool) -> np.ndarray:
        """The tail of a squared estimate over its Gaussian variance, once that is corrected."""
        scale = np.cos(phase) ** 2 / self.real + np.sin(phase) ** 2 / self.imaginary
        return special.fdtrc(1 if is_real else 2, min(self.degrees, 1e9), statistic * scale)

    def widen(self, variance: np.ndarray, pseudo: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Correct the mean squared modulus and the mean square of complex errors, never down."""
        along, across = np.maximum(self.real, 1), np.maximum(self.imaginary, 1)
        real, imaginary = (variance + pseudo.real) * along, (variance - pseudo.real) * across
        skew = pseudo.imag * np.sqrt(along * across)
        return (real + imaginary) / 2, (real - imaginary) / 2 + (1j * skew if skew.any() else 0)

    def notes(self, spectrum: BandSpectrum) -> list[Note]:
        """Say so if the correction is one that a reader would notice."""
        if self.shared < _NOTICEABLE:
            return []
        text = (
            f"In {spectrum.band} the signals swell and fade together, as with bursts, outlying "
            "frames or changes of state. That was allowed for: the "
            f"{spectrum.n_samples:.0f} samples count as {spectrum.n_samples / self.shared:.0f}."
        )
        return [inform("shared-variance", text)]


def variance_factors(problem: Problem, precision: np.ndarray | None) -> VarianceFactors:
    """Estimate the factors of partial coherency under a fit, or with None of ordinary coherency."""
    spectrum, size = problem.spectrum, problem.n_regions
    n_segments, n_pieces = count_segments(problem), piece_count(spectrum.n_real_samples / 2)
    if not n_segments or max(n_segments, n_pieces) < _FEWEST_STRETCHES:
        return VarianceFactors(np.ones((size, size)), np.ones((size, size)), math.inf, 1.0)
    is_whole = n_segments >= min(_ENOUGH_TRIALS, n_pieces)
    stretches = cut(problem, None if is_whole else n_pieces).joined(_MOST_STRETCHES)
    count, residuals = len(stretches), stretches.residuals(precision)
    factors = np.empty((1 if spectrum.is_real else 2, size, size))
    height = max(_CELLS_AT_ONCE // size, 1)
    for top in range(0, size, height):
        rows = slice(top, top + height)
        ratios = _variance_ratios(stretches, residuals[:, rows], residuals[:, top:])
        factors[:, rows, top:] = np.maximum(ratios * spectrum.n_real_samples, 1e-6)
        factors[:, top:, rows] = factors[:, rows, top:].transpose(0, 2, 1)

    # A stretch of few samples is itself heavy-tailed, which makes each factor less sure.
    degrees = (count - 1) / (1 + 3 * count / spectrum.n_real_samples)
    pairs = factors[:, *np.triu_indices(size, 1)]
    means = pairs.mean(axis=1)
    spread = np.maximum(pairs.var(axis=1) / means**2, 1e-12)
    weights = np.maximum(1 - 2 / degrees / spread, 1 / pairs.shape[1])  # of a pair's own factor
    moderated = [m + w * (own - m) for m, w, own in zip(means, weights, factors, strict=True)]
    is_sure = means.max() > _SLACK + _SURE * math.sqrt(2 / degrees / pairs.shape[1])
    return VarianceFactors(
        moderated[0],
        moderated[-1],
        degrees=degrees * len(factors) / float(weights.max()),
        shared=float(means.max()) if is_sure else 1.0,
        are_uneven=bool(weights.max() > _UNEVEN + pairs.shape[1] ** -0.5),
    )


def _variance_ratios(stretches: Stretches, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For the real and any imaginary part, the variance seen over that of one Gaussian sample."""
    parts = [np.real] if stretches.is_real else [np.real, np.imag]
    observed = np.zeros((len(parts), first.shape[1], second.shape[1]))
    # A loud stretch draws the estimate towards itself, and so shows only this much of its error.
    one, other = stretches.powers(first), stretches.powers(second)
    base = 1 + (np.add.outer(np.sum(one**2, 0), np.sum(other**2, 0)) + 2 * one.T @ other) / 4
    for k, influence in enumerate(stretches.influences_between(first, second)):
        shown = np.maximum(base - one[k, :, None] - other[k], _LEAST_SHOWN)
        for total, part in zip(observed, parts, strict=True):
            total += part(influence) ** 2 / shown
    coherency = first.T @ second.conj()
    unexplained = 1 - sum(part(coherency) ** 2 for part in parts)
    return observed / np.maximum(
        [unexplained * (1 - part(coherency) ** 2) for part in parts], 1e-18
    )
