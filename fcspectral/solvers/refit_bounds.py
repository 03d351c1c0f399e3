"""Lower bounds on refits, at a fraction of their cost.

Take any positive definite W that equals S on the diagonal, and lies within the penalty of it on a
graph's edges. By duality, no fit on that graph has an objective below ``log det W + p``. A sweep
raises that determinant, and two or three bring it close to the refit's own objective.
"""

import math

import numpy as np

from fcspectral.solvers._inverse import Inverter
from fcspectral.solvers._schedule import new_progress
from fcspectral.solvers._sweeper import Sweeper, single_precision
from fcspectral.solvers._team import Crew

_MOST_SWEEPS = 12  # for one bound
_FIRST_CHANGE = 0.02  # as if of the sweep before; it sets how well the first solves its rows
_ROUNDINGS = 4  # of each entry on the diagonal, which the determinant is allowed


class RefitBounds:
    """Bounds the objective of `Refitter` on the graphs that begin a list of edges.

    It is quickest going from large graphs to small ones.

    Parameters
    ----------
    S : ndarray of shape (p, p)
        Hermitian and positive semi-definite, with a unit diagonal. It is not checked.
    penalty : float
        That of the refits.
    rows, columns : ndarray of shape (n_edges,)
        The edges, each once.
    guide : ndarray of shape (p, p)
        Positive definite with a unit diagonal, such as a penalised fit's covariance. The first W
        lies between it and `S`.
    """

    def __init__(
        self,
        S: np.ndarray,
        penalty: float,
        rows: np.ndarray,
        columns: np.ndarray,
        guide: np.ndarray,
    ) -> None:
        self._S, self._penalty, self._guide = S, penalty, guide
        self._rows, self._columns = rows, columns
        self._prepare(single_precision(S.dtype))

    def lower_bound(self, n_edges: int, change: float) -> float:
        """Bound the refit on the first `n_edges`, after sweeps until W moves by at most `change`.

        The objective is the loss plus the penalty. The bound can be minus infinity.
        """
        size, progress = len(self._S), new_progress(change=_FIRST_CHANGE)
        self._allow(n_edges)
        with Crew(size) as crew:
            self._sweeper.sweep(size, change, _MOST_SWEEPS, progress, crew)
            if progress["is_crawling"]:
                self._prepare(self._S.dtype)
            elif progress["change"] < 1:
                return self._dual_objective(crew)
            else:
                self._prepare(self._sweeper.block.W.dtype)
                return -math.inf
        return self.lower_bound(n_edges, change)

    def _prepare(self, dtype: np.dtype) -> None:
        """Start from a W that is feasible for all the edges."""
        size, S, pairs = len(self._S), self._S, (self._rows, self._columns)
        self._sweeper, self._inverter = Sweeper(size, dtype), Inverter(size, dtype)
        share = self._penalty / np.abs(self._guide[pairs] - S[pairs]).max(initial=self._penalty)
        block, self._n_allowed = self._sweeper.block, 0
        block.S[:, :size], block.penalty[:], block.pivots[:] = S, np.inf, share
        block.W[:, :size] = S + share * (self._guide - S)

    def _allow(self, n_edges: int) -> None:
        changed = slice(*sorted((n_edges, self._n_allowed)))
        rows, columns, penalty = self._rows[changed], self._columns[changed], self._penalty
        if n_edges < self._n_allowed:
            penalty = np.inf
        self._sweeper.block.penalty[[rows, columns], [columns, rows]] = penalty
        self._n_allowed = n_edges

    def _dual_objective(self, crew: Crew) -> float:
        """Make a copy of W feasible, since the rows were solved roughly, and factorise it."""
        size, block, W = len(self._S), self._sweeper.block, self._inverter.matrix
        rows, columns = self._rows[: self._n_allowed], self._columns[: self._n_allowed]
        observed = self._S[rows, columns]
        offset = block.W[rows, columns] - observed
        entries = observed + offset * (self._penalty / np.maximum(np.abs(offset), self._penalty))
        W[:size] = block.W
        W[rows, columns], W[columns, rows] = entries, entries.conj()
        np.fill_diagonal(W[:size, :size], 1)
        slack = _ROUNDINGS * self._sweeper.rounding * float((1 / block.pivots).sum())
        return self._inverter.log_determinant(size, crew) + size - slack
