"""Batches of rows, threads and shared memory, which only larger problems reach."""

import numpy as np
import pytest
from support.graphical import random_matrix, residual
from threadpoolctl import threadpool_limits

from fcspectral.solvers import _team
from fcspectral.solvers.checks import Checked, ProblemError
from fcspectral.solvers.graphical import PathSolver, cglasso, cglasso_path
from fcspectral.solvers.refit import Refitter


def shared_signal(size, real=False):
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((size, 80)) + (
        0 if real else 1j * rng.standard_normal((size, 80))
    )
    return np.corrcoef(samples + np.roll(samples, 1, axis=0) + samples[0] / 2)


@pytest.mark.parametrize("real", [False, True])
def test_batched_rows_reach_the_certified_solution(real):
    S = shared_signal(230, real)
    path = cglasso_path(S, [0.5, 0.3, 0.2, 0.1])
    found = [residual(S, *fit) for fit in zip(path.precisions, path.alphas, strict=True)]
    assert max(found) <= 1e-4
    np.testing.assert_allclose(path.kkt_residuals, found, atol=1e-9)


def test_any_number_of_threads_gives_the_same_bits():
    S, fits = shared_signal(520), []
    for limit in (1, 2, 3):
        with threadpool_limits(limit):
            with _team.Crew(len(S)) as crew:
                assert crew.n_helpers == limit - 1
            fits.append(cglasso(S, 0.2))
    assert residual(S, fits[0].precision, 0.2) <= 1e-4
    for fit in fits[1:]:
        np.testing.assert_array_equal(fit.precision, fits[0].precision)
        assert fit.loss == fits[0].loss


def test_fits_side_by_side_share_the_cores_and_small_ones_take_none():
    with threadpool_limits(2):
        with _team.Crew(1000) as first, _team.Crew(1000) as second:
            assert (first.n_helpers, second.n_helpers) == (1, 0)
        with _team.Crew(100) as small:
            assert small.n_helpers == 0


def test_solvers_that_share_a_checked_matrix_do_not_disturb_each_other():
    S = random_matrix(0, 70, "block_diagonal")
    checked, alphas = Checked(S), [0.5, 0.2, 0.1]
    solver, refitter = PathSolver(checked), Refitter(checked, 0.01)
    for alpha, expected in zip(alphas, cglasso_path(S, alphas).precisions, strict=True):
        fit = solver.solve(alpha)
        assert refitter.fit(fit.support).converged
        np.testing.assert_array_equal(fit.precision, expected)


@pytest.mark.parametrize("kind", ["singular", "block_diagonal"])
def test_new_weights_and_the_last_covariance(kind):
    S, weights = 3 * random_matrix(1, 70, kind), np.outer(*[np.linspace(0.5, 2, 70)] * 2)
    solver = PathSolver(S)
    with pytest.raises(ProblemError, match="no fit yet"):
        solver.last_covariance()
    solver.solve(0.9)
    solver.reweight(weights)
    for alpha in (0.6, 50):
        fit = solver.solve(alpha)
        assert residual(S / 3, fit.precision * 3, alpha * weights / 3) <= 1e-4
        np.testing.assert_allclose(solver.last_covariance(), fit.covariance, atol=1e-3)


def test_an_interrupt_dismisses_the_helpers(monkeypatch):
    def interrupted(crew, own, others):
        started.extend(crew._pool.submit(other) for other in others)
        raise KeyboardInterrupt

    started = []
    monkeypatch.setattr(_team.Crew, "run", interrupted)
    monkeypatch.setattr(_team.Crew, "__exit__", lambda crew, *_: _team._running.discard(crew))
    with threadpool_limits(2), pytest.raises(KeyboardInterrupt):
        cglasso(shared_signal(520), 0.2)
    assert [future.result(timeout=120) for future in started] == [None]
