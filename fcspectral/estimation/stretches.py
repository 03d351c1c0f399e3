"""A spectrum as a sum over stretches of time, which are what varies independently in real data.

Trials differ in power and in coupling, so the Fourier coefficients of one trial go together. A long
run is turned back into time within its band, which changes no sum, and is cut there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fcspectral.core.spectrum import Ordinates
from fcspectral.estimation.problem import Problem

_FEWEST_SAMPLES = 3  # in a piece of a run
_PIECES = 40  # enough for a variance; more would only be more alike


@dataclass(frozen=True)
class Stretches:
    """The rows behind a problem's matrix, in the order of time.

    Attributes
    ----------
    rows : ndarray of shape (K, n), complex
        On the problem's scale. The mean of d d^H is its matrix, or has that as its real part.
    owners : ndarray of shape (K,), int
        The stretch of each row, rising from 0.
    is_real : bool
    """

    rows: np.ndarray
    owners: np.ndarray
    is_real: bool

    def __len__(self) -> int:
        return int(self.owners[-1]) + 1

    @property
    def sizes(self) -> np.ndarray:
        """The number of rows in each stretch."""
        return np.bincount(self.owners)

    def joined(self, count: int) -> "Stretches":
        """Join neighbours, as evenly as can be, into ``count`` stretches."""
        return Stretches(self.rows, self.owners * min(count, len(self)) // len(self), self.is_real)

    def take(self, chosen: np.ndarray) -> "Stretches":
        """Keep the stretches under a mask."""
        kept = chosen[self.owners]
        return Stretches(self.rows[kept], np.cumsum(chosen)[self.owners[kept]] - 1, self.is_real)

    def thinned(self, sizes: np.ndarray) -> "Stretches":
        """Keep so many rows of each stretch, evenly spread."""
        kept = np.concatenate(list(map(evenly_chosen, self.sizes, sizes)))
        return Stretches(self.rows[kept], self.owners[kept], self.is_real)

    def products(self) -> np.ndarray:
        """Shape (stretches, n, n): each one's sum of d d^H."""
        blocks = np.split(self.rows, np.cumsum(self.sizes)[:-1])
        return np.array([self._products(rows, rows) for rows in blocks])

    def influences(self, precision: np.ndarray | None, pairs: tuple[np.ndarray, ...]) -> np.ndarray:
        """Shape (stretches, pairs): what each adds to the error of some partial coherencies."""
        return np.array([matrix[pairs] for matrix in self.each_influence(precision)])

    def each_influence(self, precision: np.ndarray | None) -> Iterator[np.ndarray]:
        """Yield each stretch's first-order share of the error of all partial coherencies, n x n.

        To first order that error is the one in the coherency of the regions' residuals, Theta d.
        The shares sum to zero. Without a ``precision`` they are those of ordinary coherency.
        """
        residuals = self.residuals(precision)
        return self.influences_between(residuals, residuals)

    def influences_between(self, first: np.ndarray, second: np.ndarray) -> Iterator[np.ndarray]:
        """Yield a part of `each_influence`, for two sets of the columns of `residuals`."""
        coherency, starts = self._products(first, second), np.cumsum(self.sizes) - self.sizes
        halves = self.powers(first) / 2, self.powers(second) / 2
        for start, size, one, other in zip(starts, self.sizes, *halves, strict=True):
            products = self._products(first[start : start + size], second[start : start + size])
            yield products - coherency * (one[:, None] + other)

    def powers(self, columns: np.ndarray) -> np.ndarray:
        """Shape (stretches, m): each one's sum of squares in m columns of K rows."""
        return np.add.reduceat(np.abs(columns) ** 2, np.cumsum(self.sizes) - self.sizes)

    def residuals(self, precision: np.ndarray | None) -> np.ndarray:
        """Shape (K, n): what the other regions leave of each, with a sum of squares of 1."""
        rows = self.rows if precision is None else self.rows @ precision.T
        return rows / np.maximum(np.linalg.norm(rows, axis=0), np.finfo(float).tiny)

    def _products(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        products = first.T @ second.conj()
        return products.real if self.is_real else products


def evenly_chosen(total: int, most: int) -> np.ndarray:
    """A mask of at most ``most`` of so many items, evenly spread."""
    return np.diff((np.arange(total + 1) * min(most, total) + total // 2) // total) > 0


def count_segments(problem: Problem) -> int:
    """The number of runs, trials or segments; 0 if the spectrum holds only their average."""
    ordinates = problem.spectrum.ordinates
    return 0 if ordinates is None else len(np.unique(ordinates.segments))


def piece_count(n_samples: float) -> int:
    """Into how many pieces to cut long runs that hold so many complex samples in all."""
    return max(int(min(n_samples / _FEWEST_SAMPLES, _PIECES)), 1)


def cut(problem: Problem, n_pieces: int | None = None) -> Stretches:
    """Take each run or trial whole, or cut them in proportion into about ``n_pieces`` in all."""
    ordinates = problem.spectrum.require_ordinates("Resampling")
    rows = ordinates.coefficients[:, problem.included] / problem.scale
    return cut_rows(replace(ordinates, coefficients=rows), n_pieces, problem.spectrum.is_real)


def cut_rows(ordinates: Ordinates, n_pieces: int | None, is_real: bool = False) -> Stretches:
    """Do the work of `cut` on any columns."""
    segments = np.unique(ordinates.segments, return_inverse=True)[1]
    rows, owners = ordinates.coefficients, segments
    if n_pieces is not None:
        rows, times = ordinates.in_time()
        counts = np.maximum(np.round(np.bincount(segments) * n_pieces / len(segments)), 1)
        places = segments * n_pieces * 2 + (times * counts[segments]).astype(int)
        owners = np.unique(places, return_inverse=True)[1]
    order = np.argsort(owners, kind="stable")
    return Stretches(rows[order], owners[order], is_real)
