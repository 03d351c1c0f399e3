"""How many of a ranking's edges to keep: the exact minimum of the extended BIC over a grid."""

import math
from typing import NamedTuple

import numpy as np

from fcspectral.core.results import Selection
from fcspectral.estimation.penalty.criteria import DEFAULT_GAMMA, prices_of_refitted_edges
from fcspectral.estimation.problem import Problem
from fcspectral.estimation.ranking import Ranking
from fcspectral.solvers.fits import Fit
from fcspectral.solvers.refit import Refitter
from fcspectral.solvers.refit_bounds import RefitBounds

_GROWTH = 1.04  # from one size of graph to the next; below 50 edges, every size is on the grid
_CHANGES = (0.015, 0.002)  # in the last sweep, for a rough bound and then a close one
_STRIDE = 0.7
_LEEWAY = 0.006  # of the price of a graph: about how far its rough bound lies below its score


class _Scored(NamedTuple):
    score: float
    kkt_residual: float
    converged: bool


class NestedSearch:
    """Scores the graphs of a ranking's first edges, each of which holds the one before.

    The misfit is the refit's whole objective, with its slight penalty, so it cannot rise when edges
    are added. A lower bound on one graph's misfit therefore holds for all smaller graphs. Such a
    bound costs a few sweeps, and only the sizes that no bound rules out are refitted.

    Attributes
    ----------
    sizes : ndarray
        The grid: numbers of edges, from none to all that the ranking's fit has.
    """

    def __init__(self, problem: Problem, ranking: Ranking, tol: float, rarity: float) -> None:
        self.problem, self.ranking = problem, ranking
        most = len(ranking.rows)
        steps = np.arange(math.log(max(most, 1), _GROWTH))
        self.sizes = np.unique(np.r_[0, _GROWTH**steps, most].astype(int))
        self._prices = np.r_[0, prices_of_refitted_edges(most, problem, rarity=rarity).cumsum()]
        # Real and complex graphs compete, so both take the penalty from the real samples.
        self._penalty = 1 / problem.spectrum.n_real_samples
        self._refitter = Refitter(problem.checked, self._penalty, tol=tol)
        self._scored: dict[int, _Scored] = {}
        self._floors = np.full(len(self.sizes), -math.inf)  # under the misfits

    def score(self, size: int) -> float:
        """Minus twice the penalised log-likelihood of the refit, plus the price of its edges."""
        if size not in self._scored:
            fit = self._refitter.fit(self.ranking.strongest(size))
            misfit = misfit_of(fit, self.problem)
            self._scored[size] = _Scored(
                misfit + self._prices[size], fit.kkt_residual, fit.converged
            )
        return self._scored[size].score

    def minimize(self, to_beat: float = math.inf) -> tuple[int, float]:
        """Return the best size and its score. They are exact if that is below ``to_beat``."""
        ranking, samples = self.ranking, self.problem.spectrum.n_real_samples
        edges = ranking.rows, ranking.columns
        bounds = RefitBounds(self.problem.checked.matrix, self._penalty, *edges, ranking.covariance)
        efforts = np.zeros(len(self.sizes), int)  # how many bounds each size has had
        best = min(to_beat, self.score(0))
        while (k := self._next_to_try(efforts, best)) is not None:
            size, effort = int(self.sizes[k]), efforts[k]
            if effort < len(_CHANGES):
                floor = samples * bounds.lower_bound(size, _CHANGES[effort])
                self._floors[k] = max(self._floors[k], floor)
            else:
                best = min(best, self.score(size))
                self._floors[k] = self.score(size) - self._prices[size]
            efforts[k] += 1
        size = min(sorted(self._scored), key=self.score)
        return size, self.score(size)

    def _next_to_try(self, efforts: np.ndarray, best: float) -> int | None:
        """The place on the grid to work on, or None once no size can beat ``best``.

        The bounds are close, so the lowest is where the best size probably is. Every size that is
        untried is first shown to lie above that; only then is it refined, and at last refitted.
        """
        scored = np.isin(self.sizes, list(self._scored))
        lowest = self._lowest_scores()
        lowest[scored] = math.inf
        leader = int(np.where(efforts > 0, lowest, math.inf).argmin())
        is_leading = efforts[leader] > 0 and lowest[leader] < best
        if is_leading:
            best = min(best, lowest[leader] + _LEEWAY * self._prices[self.sizes[leader]])
        untried = np.flatnonzero((efforts == 0) & (lowest < best))
        if not len(untried):
            return leader if is_leading else None
        if is_leading and not efforts[:leader].any():  # the scores still fall, so stride on
            beyond = untried[self.sizes[untried] <= _STRIDE * self.sizes[leader]]
            untried = beyond if len(beyond) else untried
        return int(untried[-1])

    def _lowest_scores(self) -> np.ndarray:
        return np.maximum.accumulate(self._floors[::-1])[::-1] + self._prices[self.sizes]

    def record(self, chosen: int) -> Selection:
        """The sizes that were scored or bounded, with one of them marked as the choice."""
        sizes = sorted(self._scored)
        scores, residuals, converged = map(
            np.array, zip(*(self._scored[size] for size in sizes), strict=True)
        )
        alphas, index = np.full(len(sizes), self.ranking.fit.alpha), sizes.index(chosen)
        bounded = np.isfinite(self._floors) & ~np.isin(self.sizes, sizes)
        bounds = np.c_[self.sizes, self._lowest_scores()][bounded]
        return Selection(
            "refit-ebic",
            alphas,
            scores,
            np.array(sizes),
            residuals,
            converged,
            index,
            DEFAULT_GAMMA,
            bounds,
        )


def misfit_of(refit: Fit, problem: Problem) -> float:
    """Minus twice the log-likelihood of a refit, with the penalty that it kept."""
    penalty = 2 * refit.alpha * float(np.abs(refit.sparse.values).sum())
    return problem.spectrum.n_real_samples * (refit.loss + penalty)
