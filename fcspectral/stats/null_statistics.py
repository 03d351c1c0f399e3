"""The studentised statistic of rearranged residuals, without fitting the model to each draw."""

from functools import cached_property

import numpy as np

from fcspectral.stats.linear_model import Projection, studentized
from fcspectral.stats.rearrangements import rearrange

_FEW_COLUMNS = 8  # the kernel takes as long for these as for a whole vector of them
_VALUES_AT_ONCE = 1_000_000


class Permuted:
    """A model under some permutations, of shape (draws, observations)."""

    def __init__(self, projection: Projection, orders: np.ndarray) -> None:
        sandwich, rows = projection.sandwich, projection.rows
        directions, self._weights = sandwich.correction
        self._tested = rearrange(projection.tested.T, orders, rows)
        self._directions = rearrange(directions, orders, rows)
        self._own_weights = rearrange(sandwich.scores.diagonal()[None] ** 2, orders, rows)[0]

    def statistics(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return F and the first tested projection, each draws x m, of unit columns, n x m."""
        variance = self._own_weights @ residuals**2
        for direction, weight in zip(self._directions, self._weights, strict=True):
            variance -= weight * (direction @ residuals) ** 2
        along = self._tested @ residuals
        return studentized(np.einsum("qdc,qdc->dc", along, along), variance), along[0]


class Flipped:
    """A model under some sign flips, of shape (draws, observations).

    ``may_compile`` says that the job is long enough to pay for loading a kernel.
    """

    def __init__(self, projection: Projection, signs: np.ndarray, may_compile: bool) -> None:
        self._sandwich, self._rows = projection.sandwich, projection.rows
        self._signs, self._may_compile = signs, may_compile
        directions, weights = self._sandwich.correction
        # What these directions span of the tested ones needs no projection of its own.
        tested = projection.tested.T
        beyond = tested - tested @ directions.T @ directions
        _, lengths, extra = np.linalg.svd(beyond, full_matrices=False)
        extra = extra[lengths > 1e-13]
        self._directions = np.vstack([directions, extra])
        self._weights = np.pad(weights, (0, len(extra)))
        self._mix = np.hstack([tested @ directions.T, beyond @ extra.T])

    def statistics(self, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return F and the first tested projection, each draws x m, of unit columns, n x m."""
        # A flip leaves each subject's square alone, and so the variance before its correction.
        own = self._sandwich.variance(residuals)
        if self._may_compile and residuals.shape[1] > _FEW_COLUMNS:
            return self._by_tables(residuals, own)
        return self._by_product(residuals, own)

    def _by_product(self, residuals: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (n_draws, n), m = self._signs.shape, residuals.shape[1]
        along, variance = np.zeros((len(self._mix), m * n_draws)), np.repeat(own, n_draws)
        step = max(_VALUES_AT_ONCE // (m * max(n, n_draws)), 1)
        for some in (slice(j, j + step) for j in range(0, len(self._directions), step)):
            directions = self._directions[some]
            # Zeros for the missing observations spare a copy of the signs for each pattern of them.
            terms = np.zeros((len(directions), m, n))
            terms[:, :, self._rows] = directions[:, None] * residuals.T
            projections = (terms.reshape(-1, n) @ self._signs.T).reshape(len(terms), -1)
            along += np.dot(self._mix[:, some], projections)
            variance -= np.dot(self._weights[some], np.square(projections, out=projections))
        f = studentized(np.einsum("qi,qi->i", along, along), variance)
        return f.reshape(m, n_draws).T, along[0].reshape(m, n_draws).T

    def _by_tables(self, residuals: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from fcspectral.stats._signed_sums import flipped_statistics

        return flipped_statistics(
            residuals, own, self._table_rows, self._directions, self._weights, self._mix
        )

    @cached_property
    def _table_rows(self) -> np.ndarray:
        from fcspectral.stats._signed_sums import table_rows

        return table_rows(self._signs[:, self._rows])
