"""Ranking all pairs by a lightly penalised graphical lasso.

Where most regions are coherent with each other, as in any brain, a penalty that is high enough to
leave a sparse graph keeps the pairs that share most signal, and not those that are directly
coupled. A low penalty conditions properly, and leaves many weak edges that a threshold removes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fcspectral.solvers.fits import Fit
from fcspectral.solvers.graphical import PathSolver

# In units of the noise level. A pair that the second fit drops can never be an edge.
_FIRST_PENALTY, _SECOND_PENALTY = 0.5, 0.7


class Ranking(NamedTuple):
    """A fit, and the order in which it puts the pairs.

    Attributes
    ----------
    fit : Fit
    covariance : ndarray of shape (n, n)
        The fit's, to within its tolerance.
    evidence : ndarray of shape (n, n)
        The modulus of the partial coherency plus that of the penalty's pull on it. It is above
        ``fit.alpha`` on the fit's edges, and says of any other pair how near it came.
    rows, columns : ndarray
        The fit's edges, the strongest first.
    converged : bool
    kkt_residual : float
        Of both fits.
    """

    fit: Fit
    covariance: np.ndarray
    evidence: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    converged: bool
    kkt_residual: float

    def strongest(self, count: int) -> np.ndarray:
        """Shape (n, n), bool: the graph of the first ``count`` edges."""
        graph = np.zeros(self.evidence.shape, dtype=bool)
        graph[self.rows[:count], self.columns[:count]] = True
        return graph | graph.T


def rank_pairs(coherency: ArrayLike, noise_level: float, tol: float) -> Ranking:
    """Rank the pairs of an n x n coherency matrix, real or complex.

    The first fit only finds how much of each region the others leave unexplained. The second
    penalises partial coherencies on that scale, so that an edge costs the same in a region that is
    nearly all shared signal as in one that is nearly all its own.
    """
    solver = PathSolver(coherency, tol=tol)
    first = solver.solve(_FIRST_PENALTY * noise_level)
    unexplained = first.sparse.diagonal**-0.5
    weights = np.outer(unexplained, unexplained)
    solver.reweight(weights)
    fit = solver.solve(_SECOND_PENALTY * noise_level)
    covariance, sparse = solver.last_covariance(), fit.sparse
    evidence = np.minimum(np.abs(covariance - coherency) / weights, fit.alpha)
    np.fill_diagonal(evidence, 0)
    rows, columns = np.sort([sparse.rows, sparse.columns], axis=0)
    strength = np.abs(sparse.values) / np.sqrt(sparse.diagonal[rows] * sparse.diagonal[columns])
    evidence[rows, columns] = evidence[columns, rows] = fit.alpha + strength
    order = np.lexsort((columns, rows, -evidence[rows, columns]))
    return Ranking(
        fit,
        covariance,
        evidence,
        rows[order],
        columns[order],
        first.converged and fit.converged,
        max(first.kkt_residual, fit.kkt_residual),
    )
