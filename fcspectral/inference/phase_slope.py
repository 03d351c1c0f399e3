"""The shift in time at which a cross-spectrum adds up best."""

import math

import numpy as np

_REACH = 10  # in units of 1 / bandwidth; an edge with a longer delay cancels in the band average
_STEPS = 16  # of the grid, in each such unit
_BINS = 400  # so many frequencies stand for all on the grid


class ShiftSearch:
    """Searches |sum of c exp(-2 pi i f shift)| over shifts, for products c at given frequencies.

    Attributes
    ----------
    offsets : ndarray of shape (K,)
        The frequencies less the band's centre, in Hz.
    n_resolved : int
        How many distinct frequencies there are.
    """

    def __init__(self, frequencies: np.ndarray) -> None:
        low, high = frequencies.min(), frequencies.max()
        self.offsets = frequencies - (low + high) / 2
        self._distinct, self._which = np.unique(self.offsets, return_inverse=True)
        self._bins = np.unique(
            np.round(self._distinct / (high - low) * _BINS), return_inverse=True
        )[1]
        centers = np.bincount(self._bins, self._distinct) / np.bincount(self._bins)
        self.n_resolved, self._spread = len(centers), float(frequencies.std())
        # Frequencies 1 / T apart cannot tell a shift from one that is T longer.
        reach = min(_REACH / (high - low), 0.5 / np.median(np.diff(centers)))
        self._grid = np.linspace(-reach, reach, 2 * math.ceil(reach * (high - low) * _STEPS) + 1)
        self._turns = np.exp(-2j * np.pi * np.outer(self._grid, centers))

    def turns(self, shift: float) -> np.ndarray:
        """Shape (K,): what a shift multiplies each product by."""
        return np.exp(-2j * np.pi * self._distinct * shift)[self._which]

    def chance_of_peak(self, coherence: float, n_samples: float) -> float:
        """A bound on the chance that noise is so coherent at any shift, by Rice's formula."""
        exponent = (1 - n_samples) * math.log(max(1 - coherence, 1e-300))
        crossings = 4 * self._grid[-1] * self._spread * math.sqrt(math.pi * max(exponent, 0))
        return (1 + crossings) * math.exp(-exponent)

    def peak(self, products: np.ndarray, is_near_zero: bool = False) -> float:
        """The best shift, in seconds; if ``is_near_zero``, of those that a band average keeps."""
        from scipy import optimize  # slow to import, and most analyses ask for no delays

        sums, step = _add(self._which, products), self._grid[1] - self._grid[0]
        is_allowed = np.abs(self._grid) <= (_STEPS / 2 * step if is_near_zero else math.inf)
        near = self._grid[np.argmax(self._on_grid(sums) * is_allowed)]
        return optimize.minimize_scalar(
            lambda shift: -self._height(sums, shift),
            bounds=(near - step, near + step),
            options={"xatol": 1e-7 * step},
        ).x.item()

    def within(self, products: np.ndarray, peak: float, drop: float) -> tuple[float, float]:
        """The least and the greatest shift at which the sum is within ``drop`` of its peak."""
        from scipy import optimize  # as in `peak`

        sums, step = _add(self._which, products), self._grid[1] - self._grid[0]
        floor = self._height(sums, peak) - drop
        rivals = self._grid[self._on_grid(sums) >= floor]
        inside = [peak, *rivals]

        def limit(start: float, direction: int) -> float:
            if self._height(sums, start) < floor:  # the grid's heights are only nearly exact
                return start
            while abs(start + direction * step) <= self._grid[-1]:
                if self._height(sums, start + direction * step) < floor:
                    ends = start, start + direction * step
                    return optimize.brentq(lambda s: self._height(sums, s) - floor, *ends)
                start += direction * step
            return direction * math.inf

        return limit(min(inside), -1), limit(max(inside), 1)

    def _on_grid(self, sums: np.ndarray) -> np.ndarray:
        return np.abs(self._turns @ _add(self._bins, sums))

    def _height(self, sums: np.ndarray, shift: float) -> float:
        return abs(sums @ np.exp(-2j * np.pi * self._distinct * shift))


def _add(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values.real) + 1j * np.bincount(groups, values.imag)
