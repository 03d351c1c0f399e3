"""Two-sided inference on many columns, by rearranging the residuals of the untested terms.

Their signs are flipped (the wild bootstrap), or in very small samples they are permuted (Freedman
and Lane 1983), and the studentised statistic is computed again. Rearranging a few directions
instead of the data gives the same statistics, and lets a batch of draws share most of the work.
"""

import logging
from dataclasses import dataclass

import numpy as np
from scipy import special

from fcspectral.stats.components import Component, largest_components, observed_components
from fcspectral.stats.linear_model import (
    Effects,
    Model,
    Projection,
    column_chunks,
    fit_effects,
    missing_patterns,
    testable_parts,
)
from fcspectral.stats.null_statistics import Flipped, Permuted
from fcspectral.stats.rearrangements import Rearrangements, rearrange

logger = logging.getLogger("fcspectral")

_MOST_DRAWS_AT_ONCE = 2500
_COLUMNS_AT_ONCE = 128  # their statistics in all those draws stay in the cache
_ADMITTED_EDGES_AT_ONCE = 1_000_000
_REGRESSOR_VALUES_AT_ONCE = 4_000_000
_WORTH_A_KERNEL = 1e10  # products; about a second, which is more than it takes to load one
_LONG_JOB = 1e11  # products; about ten seconds, from which on progress is worth showing
_TIE = 1e-6  # rounding must not make a draw that equals the data count as less extreme


@dataclass
class Inference:
    """What the permutations say of m columns. NaN marks a column that allows no test.

    Attributes
    ----------
    effects : Effects
    p_values : ndarray of shape (m,)
        Uncorrected.
    family_p_values : ndarray of shape (m,)
        Corrected by the maximum statistic.
    components : list of Component
        Empty unless a threshold was given.
    smallest_p : float
        What the strongest possible effect would get. Few observations make it large.
    draws : str
        In words, such as "all 32 sign flips".
    """

    effects: Effects
    p_values: np.ndarray
    family_p_values: np.ndarray
    components: list[Component]
    smallest_p: float
    draws: str


def permutation_test(
    values: np.ndarray,
    model: Model,
    *,
    n_permutations: int = 5000,
    seed: int | np.random.Generator = 0,
    nbs_threshold: float | None = None,
) -> Inference:
    """Test one term of a linear model in each column.

    Parameters
    ----------
    values : ndarray of shape (rows, m)
        NaN where a value is missing. It is never copied whole.
    model : Model
    n_permutations, seed : int
    nbs_threshold : float, optional
        The two-sided p-value of t that admits an edge to the network-based statistic. The columns
        must then be the upper triangle of a matrix, row by row.

    Returns
    -------
    Inference
    """
    patterns = missing_patterns(values, model)
    effects = fit_effects(values, model, patterns)
    bar = np.maximum(effects.f * (1 - _TIE) - _TIE**2, 0)  # an effect of 0 has its ties too
    rearrangements = Rearrangements(model, n_permutations)
    whole = Projection(model, np.arange(len(model)))
    n_tested = whole.tested.shape[1]
    per_draw = 2 * whole.sandwich.basis.size if rearrangements.permutes else whole.tested.size
    admitted_per_draw = max((nbs_threshold or 0) * values.shape[1], 1)
    room = min(_REGRESSOR_VALUES_AT_ONCE / per_draw, _ADMITTED_EDGES_AT_ONCE / admitted_per_draw)
    step = int(np.clip(room, 16, _MOST_DRAWS_AT_ONCE))
    products = values.size * rearrangements.count
    may_compile = products * whole.sandwich.basis.shape[1] > _WORTH_A_KERNEL

    reached, unchanged = np.zeros(values.shape[1]), 0
    extremes, sizes = [], []
    for number, draws in enumerate(rearrangements.batches(step, np.random.default_rng(seed))):
        if products > _LONG_JOB:
            logger.info("Permutation %d of %d", number * step + 1, rearrangements.count)
        batch = _Batch(draws, bar, nbs_threshold, may_compile)
        for projection, columns in testable_parts(patterns, model):
            batch.add(values, model, projection, columns)
        reached += batch.reached
        extremes.append(batch.smallest_tail)
        sizes.append(batch.largest_components())
        kept = np.sum((rearrange(whole.tested.T, draws, whole.rows) @ whole.tested) ** 2, (0, 2))
        unchanged += int(np.sum(kept > n_tested - _TIE))

    tails = special.fdtrc(n_tested, effects.df, bar)
    beaten = np.searchsorted(np.sort(np.concatenate(extremes)), tails, "right")
    p_values, family_p_values = (
        np.where(np.isnan(bar), np.nan, rearrangements.p_values(count))
        for count in (reached, beaten)
    )
    components = []
    if nbs_threshold is not None:
        admitted = effects.f > special.fdtri(n_tested, effects.df, 1 - nbs_threshold)
        signs = np.where(admitted, np.where(effects.t < 0, -1, 1), 0)
        components = observed_components(signs, np.concatenate(sizes), rearrangements.p_values)
    smallest_p = float(rearrangements.p_values(np.array(unchanged)))
    return Inference(
        effects, p_values, family_p_values, components, smallest_p, str(rearrangements)
    )


class _Batch:
    """What one batch of draws gives, gathered over the columns."""

    def __init__(
        self, draws: np.ndarray, bar: np.ndarray, nbs_threshold: float | None, may_compile: bool
    ) -> None:
        self.draws, self.bar, self.nbs_threshold = draws, bar, nbs_threshold
        self.may_compile = may_compile
        self.reached = np.zeros(len(bar))
        self.smallest_tail = np.ones(len(draws))
        self._admitted: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(
        self, values: np.ndarray, model: Model, projection: Projection, all_columns: np.ndarray
    ) -> None:
        """Score the columns that share one pattern of missing values."""
        sandwich, rows, n_tested = projection.sandwich, projection.rows, projection.tested.shape[1]
        moved = (
            Flipped(projection, self.draws, self.may_compile)
            if self.draws.dtype.kind == "f"
            else Permuted(projection, self.draws)
        )
        largest = np.zeros(len(self.draws))
        testable = all_columns[~np.isnan(self.bar[all_columns])]
        for columns in column_chunks(testable, _COLUMNS_AT_ONCE):
            residuals, _ = projection.residuals(model.observations(values, columns)[rows])
            f, along = moved.statistics(residuals)
            self.reached[columns] += (f >= self.bar[columns]).sum(axis=0, dtype=np.uint16)
            np.maximum(largest, f.max(axis=1), out=largest)
            if self.nbs_threshold is not None:
                critical = special.fdtri(n_tested, sandwich.df, 1 - self.nbs_threshold)
                draw, column = np.divmod(np.flatnonzero(f > critical), len(columns))
                is_positive = (along[draw, column] > 0) | (n_tested > 1)
                self._admitted.append((draw, columns[column], is_positive))
        # Columns with fewer observations have wider nulls, so they compete on the scale of p.
        tails = special.fdtrc(n_tested, sandwich.df, largest)
        np.minimum(self.smallest_tail, tails, out=self.smallest_tail)

    def largest_components(self) -> np.ndarray:
        """The size of the largest component in each draw."""
        if not self._admitted:
            return np.zeros(len(self.draws), dtype=int)
        draws, edges, is_positive = map(np.concatenate, zip(*self._admitted, strict=True))
        return largest_components(draws, edges, is_positive, len(self.draws), len(self.bar))
