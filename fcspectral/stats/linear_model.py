"""One linear model fitted to many columns at once, each with its own missing values."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse, special

from fcspectral.stats.sandwich import Sandwich

COLUMNS_AT_ONCE = 512  # keeps every temporary far smaller than the data
LEAST_VARIANCE = 1e-9  # of the projection of a unit column
_NEGLIGIBLE = 1e-9  # a residual this small, relative to what it came from, is rounding


@dataclass(frozen=True)
class Model:
    """The model ``y = effect * tested + nuisance terms + error`` for n observations.

    Attributes
    ----------
    tested : ndarray of shape (n,) or (n, q)
        The regressor whose coefficient is tested, or several for an F test. Unless it is constant,
        which makes the test one of the mean, the model gains an intercept.
    nuisance : ndarray of shape (n, k)
    blocks : ndarray of shape (n,) or None
        Exchangeability blocks, as integers from 0. Each has its own intercept.
    whole_blocks : bool
        Instead, a block's errors may be correlated, as in a family or a subject's visits.
    weights : sparse array of shape (n, rows) or None
        Makes each observation from the rows of the data: a subject's mean or difference.
    is_within : bool
        The observations are differences within subjects, so there is no intercept.
    """

    tested: np.ndarray
    nuisance: np.ndarray
    blocks: np.ndarray | None = None
    whole_blocks: bool = False
    weights: sparse.csr_array | None = field(default=None, repr=False)
    is_within: bool = False

    def __len__(self) -> int:
        return len(self.tested)

    @cached_property
    def has_intercept(self) -> bool:
        """Whether one is among the untested terms."""
        return not self.is_within and bool(np.ptp(self.tested) > 0)

    @property
    def clusters(self) -> np.ndarray | None:
        """Shape (n,): the sets of observations whose errors go together, if any do."""
        return self.blocks if self.whole_blocks else None

    @cached_property
    def strata(self) -> np.ndarray:
        """Shape (n,): the groups that each have an intercept, which no permutation mixes."""
        if self.blocks is None or self.whole_blocks:
            return np.zeros(len(self), dtype=int)
        return self.blocks

    def observations(self, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return some columns of the data, with one row an observation."""
        chunk = values.take(columns, axis=1).astype(float, copy=False)
        return chunk if self.weights is None else self.weights @ chunk


class Projection:
    """A model restricted to the observations that some columns have.

    Attributes
    ----------
    rows : ndarray of int
    nuisance : ndarray of shape (len(rows), k)
        An orthonormal basis of the nuisance terms, once the intercepts are taken out.
    tested : ndarray of shape (len(rows), q)
        An orthonormal basis of what the other terms do not explain of the tested regressors.
    length : float
        The length that this part had, the smallest of several.
    df : int
        The residual degrees of freedom.
    """

    def __init__(self, model: Model, rows: np.ndarray) -> None:
        self.rows = rows
        self._intercepts = indicators(model.strata[rows]) if model.has_intercept else None
        self._clusters = None if model.clusters is None else model.clusters[rows]
        self.nuisance = np.empty((len(rows), 0))
        for column in model.nuisance[rows].T:
            direction, length = self._new_direction(column)
            if length:
                self.nuisance = np.column_stack([self.nuisance, direction])
        untested, lengths = self.nuisance, []
        for column in model.tested[rows].reshape(len(rows), -1).T:
            direction, length = self._new_direction(column)
            self.nuisance = np.column_stack([self.nuisance, direction])
            lengths.append(length)
        self.nuisance, self.tested = untested, self.nuisance[:, untested.shape[1] :]
        self.length = min(lengths)
        n_intercepts = 0 if self._intercepts is None else self._intercepts.shape[0]
        self.df = len(rows) - n_intercepts - self.nuisance.shape[1] - len(lengths)

    @property
    def is_testable(self) -> bool:
        """Whether these observations can tell the effect from the other terms and the error."""
        return self.length > 0 and self.df > 0

    @cached_property
    def sandwich(self) -> Sandwich:
        """The variance of the tested projections."""
        intercepts = [] if self._intercepts is None else [self._intercepts.T.toarray()]
        return Sandwich(self.tested, np.hstack([*intercepts, self.nuisance]), self._clusters)

    def residuals(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Remove the untested terms. Return unit columns and their lengths, 0 if none is left."""
        before = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        if self._intercepts is not None:
            columns = columns - self._intercepts.T @ (self._intercepts @ columns)
        columns = columns - self.nuisance @ (self.nuisance.T @ columns)
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
        lengths[lengths <= _NEGLIGIBLE * before] = 0
        columns /= np.where(lengths > 0, lengths, np.inf)
        return columns, lengths

    def _new_direction(self, regressor: np.ndarray) -> tuple[np.ndarray, float]:
        direction, length = self.residuals(regressor[:, None])
        return direction[:, 0], float(length[0])


def indicators(labels: np.ndarray) -> sparse.csr_array:
    """Return one row of unit length for each distinct label, non-zero where it occurs."""
    _, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return sparse.csr_array((sizes[codes] ** -0.5, (codes, np.arange(len(labels)))))


def column_chunks(columns: np.ndarray, size: int = COLUMNS_AT_ONCE) -> Iterator[np.ndarray]:
    """Yield the columns ``size`` at a time."""
    for start in range(0, len(columns), size):
        yield columns[start : start + size]


def missing_patterns(values: np.ndarray, model: Model) -> list[tuple[np.ndarray, np.ndarray]]:
    """Group the columns by the observations that they have, as (mask of rows, columns)."""
    groups = defaultdict(list)
    for columns in column_chunks(np.arange(values.shape[1])):
        present = np.packbits(np.isfinite(model.observations(values, columns)).T, axis=1)
        for column, pattern in zip(columns.tolist(), present, strict=True):
            groups[pattern.tobytes()].append(column)
    return [
        (np.unpackbits(np.frombuffer(key, np.uint8), count=len(model)).view(bool), np.array(found))
        for key, found in groups.items()
    ]


def testable_parts(
    patterns: list[tuple[np.ndarray, np.ndarray]], model: Model
) -> Iterator[tuple[Projection, np.ndarray]]:
    """Yield the restricted model and the columns of each pattern that allows a test."""
    for present, columns in patterns:
        if present.sum() > 1:
            projection = Projection(model, np.flatnonzero(present))
            if projection.is_testable:
                yield projection, columns


@dataclass
class Effects:
    """The fit to each of m columns. All are NaN but ``n`` where a column allows no test.

    Attributes
    ----------
    n, df : ndarray of shape (m,)
        The observations that the column has, and the degrees of freedom of its variance.
    f : ndarray of shape (m,)
        The studentised statistic, which for one tested regressor is the square of t.
    effect, t : ndarray of shape (m,)
        NaN for several tested regressors, as are the intervals.
    effect_size : ndarray of shape (m,)
        The effect over the residual standard deviation: Cohen's d for groups and pairs, and
        Cohen's f for several regressors.
    interval, effect_size_interval : ndarray of shape (2, m)
        The 95% limits. Those of the effect size use its large-sample variance.
    """

    n: np.ndarray
    df: np.ndarray
    f: np.ndarray
    effect: np.ndarray
    t: np.ndarray
    effect_size: np.ndarray
    interval: np.ndarray
    effect_size_interval: np.ndarray


def fit_effects(
    values: np.ndarray, model: Model, patterns: list[tuple[np.ndarray, np.ndarray]]
) -> Effects:
    """Fit the model to each column by least squares, on the observations that it has."""
    n = np.zeros(values.shape[1], dtype=int)
    for present, columns in patterns:
        n[columns] = present.sum()
    fits = np.full((6, values.shape[1]), np.nan)
    for projection, all_columns in testable_parts(patterns, model):
        for columns in column_chunks(all_columns):
            fits[:, columns] = _fit(
                model.observations(values, columns)[projection.rows], projection
            )
    df, f, effect, size, spread, error = fits
    margin = np.array([[-1.0], [1.0]]) * special.stdtrit(df, 0.975) * error
    size_error = np.sqrt((error / spread) ** 2 + size**2 / (2 * df))
    size_margin = np.array([[-1.0], [1.0]]) * special.ndtri(0.975) * size_error
    return Effects(n, df, f, effect, effect / error, size, effect + margin, size + size_margin)


def studentized(explained: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """F from the squared projections of unit columns; a perfect fit gets a large, finite one."""
    return explained / np.maximum(variance, LEAST_VARIANCE)


def _fit(data: np.ndarray, projection: Projection) -> np.ndarray:
    residuals, lengths = projection.residuals(data)
    along = projection.tested.T @ residuals
    errors, explained = residuals - projection.tested @ along, np.sum(along**2, axis=0)
    variance = np.maximum(projection.sandwich.variance(errors), LEAST_VARIANCE)
    unexplained = np.maximum(np.einsum("ij,ij->j", errors, errors), _NEGLIGIBLE**2)
    lengths = np.where(lengths > 0, lengths, np.nan)
    spread = lengths * np.sqrt(unexplained / projection.df)
    if len(along) == 1:
        effect, error = np.array([along[0], np.sqrt(variance)]) * lengths / projection.length
        size = effect / spread
    else:
        effect, error, size = np.nan, np.nan, np.sqrt(explained / unexplained)
    fits = projection.sandwich.df, studentized(explained, variance), effect, size, spread, error
    return np.where(np.isnan(lengths), np.nan, np.array(np.broadcast_arrays(*fits)))
