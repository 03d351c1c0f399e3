import numpy as np
import pytest
from support.graphical import random_matrix

from fcspectral.solvers.graphical import cglasso
from fcspectral.solvers.refit import Refitter
from fcspectral.solvers.refit_bounds import RefitBounds

PENALTY = 0.005


def nested_graphs(S):
    fit = cglasso(S, 0.1)
    order = np.argsort(-np.abs(fit.sparse.values))
    rows, columns = fit.sparse.rows[order], fit.sparse.columns[order]
    refitter = Refitter(S, PENALTY, tol=1e-7)

    def objective(count):
        graph = np.zeros(S.shape, bool)
        graph[rows[:count], columns[:count]] = True
        refit = refitter.fit(graph | graph.T)
        return refit.loss + 2 * PENALTY * np.abs(refit.sparse.values).sum()

    return RefitBounds(S, PENALTY, rows, columns, fit.covariance), objective, len(rows)


@pytest.mark.parametrize("size", [30, 210])
@pytest.mark.parametrize("real", [False, True])
def test_a_bound_lies_just_below_the_refit_in_any_order_of_sizes(size, real):
    bounds, objective, most = nested_graphs(random_matrix(0, size, real=real))
    for count in (most, most // 2, most // 8, most // 3, 0):
        exact = objective(count)
        assert bounds.lower_bound(count, 0.05) <= exact
        assert exact - 1e-3 * size < bounds.lower_bound(count, 1e-4) <= exact


def test_collinear_variables_keep_the_bound_valid():
    distance = np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
    S = 0.995 * np.exp(-((distance / 12) ** 2) + 0.1j * np.subtract.outer(range(40), range(40)))
    bounds, objective, most = nested_graphs(S + 0.005 * np.eye(40))
    for count in (most, most // 2, most // 4):
        exact = objective(count)
        found = [bounds.lower_bound(count, 1e-4) for _ in range(4)]  # each goes on from the last
        assert exact - 0.1 < max(found) <= exact
