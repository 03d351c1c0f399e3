"""The nearly unpenalised refit on a chosen graph, and how well any such refit can fit."""

import math

import numpy as np

from fcspectral.estimation.problem import Problem
from fcspectral.solvers.graphical import cglasso
from fcspectral.solvers.refit import Refitter


def make_refitter(problem: Problem, tol: float) -> Refitter:
    """The refit keeps a penalty of 1 / N, so that it exists with few samples."""
    return Refitter(problem.checked, 1 / problem.spectrum.n_samples, tol=tol)


def lowest_refit_loss(problem: Problem) -> float:
    """A loss that no refit goes below, whatever its edges.

    Take any positive definite W within mu of S off the diagonal, and equal to it on the diagonal.
    By duality every Theta has a loss of at least log det W + p - mu |Theta|, where |Theta| sums the
    moduli off the diagonal. A refit's optimality conditions keep |Theta| / N below p.
    """
    matrix, size, n_samples = problem.matrix, problem.n_regions, problem.spectrum.n_samples
    # A penalised fit's covariance shows the direction in which W gains most.
    offset = cglasso(problem.checked, problem.noise_level / 2).covariance - matrix
    np.fill_diagonal(offset, 0)
    reach = np.abs(offset).max()
    best_mu = max(1 - n_samples / size, 0.05) / n_samples  # if S has a rank of N
    bounds = [_log_det(matrix) + size]
    if reach > 0:
        bounds += [_log_det(matrix + best_mu / reach * offset) + size * (1 - best_mu * n_samples)]
    return max(bounds)


def _log_det(matrix: np.ndarray) -> float:
    try:
        return 2 * float(np.log(np.linalg.cholesky(matrix).diagonal().real).sum())
    except np.linalg.LinAlgError:
        return -math.inf
