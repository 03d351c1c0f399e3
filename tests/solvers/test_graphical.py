import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.io import loadmat
from support.graphical import random_matrix, residual

from fcspectral.solvers.certificate import kkt_residual
from fcspectral.solvers.checks import ConvergenceWarning, ProblemError
from fcspectral.solvers.graphical import PathSolver, alpha_max, cglasso, cglasso_path


def hcp_spectrum(shared, n_samples):
    file = sorted((shared / "data/fmri/hcp_aal2_94").glob("*/*.mat"))[0]
    ordinates = np.fft.rfft(loadmat(file)["tc"].astype(float), axis=1)[:, 9 : 9 + n_samples]
    return ordinates @ ordinates.conj().T / n_samples


def coherence(S):
    root = np.sqrt(S.diagonal().real)
    return S / np.outer(root, root)


def assert_certified(S, path):
    assert path.converged.all()
    found = [residual(S, *fit) for fit in zip(path.precisions, path.alphas, strict=True)]
    assert max(found) <= 1e-4
    np.testing.assert_allclose(path.kkt_residuals, found, atol=1e-9)


@pytest.mark.parametrize("key", ["unscaled", "diagonal_penalised", "type_1"])
@pytest.mark.parametrize(("tol", "error"), [(1e-4, 2e-3), (1e-10, 1e-7)])
def test_matches_independent_solvers(shared, key, tol, error):
    with np.load(shared / "reference/solvers.npz") as reference:
        S, alphas, expected = reference["S"], reference["alphas"], reference[f"precision_{key}"]
    root = np.sqrt(S.diagonal().real) if key == "type_1" else np.ones(len(S))
    scale = np.outer(root, root)
    path = cglasso_path(S / scale, alphas, penalize_diagonal=key == "diagonal_penalised", tol=tol)
    np.testing.assert_allclose(np.array(path.precisions) / scale, expected, atol=error, rtol=0)


@pytest.mark.fault("fabian-sp/GGLasso 41")
@pytest.mark.parametrize("prepare", [coherence, np.real, lambda S: 1e-12 * S / S[0, 0].real])
@pytest.mark.parametrize("n_samples", [9, 78])
def test_real_data_path_stays_definite_and_certified(shared, prepare, n_samples):
    S = prepare(hcp_spectrum(shared, n_samples))
    assert_certified(S, cglasso_path(S))


@pytest.mark.fault("fabian-sp/GGLasso 41")
@pytest.mark.parametrize("max_iter", [1, 2])
def test_an_unconverged_fit_warns_stays_definite_and_keeps_the_path(max_iter):
    S = random_matrix(0, 40, "singular")
    alphas = [2.0, 0.3, 0.002]
    with pytest.warns(ConvergenceWarning, match=r"residual is \d.* max_iter"):
        path = cglasso_path(S, alphas, max_iter=max_iter)
    assert path.converged.tolist() == [True, False, False]
    assert path.n_edges[1] > 0
    for k, alpha in enumerate(alphas):
        assert path.kkt_residuals[k] == pytest.approx(residual(S, path.precisions[k], alpha))


def test_a_tolerance_below_rounding_warns_and_gives_the_best_answer():
    with pytest.warns(ConvergenceWarning):
        fit = cglasso(random_matrix(0, 8), 0.1, tol=1e-20)
    assert not fit.converged
    assert fit.kkt_residual < 1e-12


@pytest.mark.parametrize("pair", [0.6, 0.3 - 0.4j, 1.0, 1j])
def test_two_variables_have_a_closed_form(pair):
    S = np.array([[1, pair], [np.conj(pair), 1]])
    assert_certified(S, cglasso_path(S))
    shrunk = pair * (1 - 0.2 / abs(pair))
    expected = np.array([[1, shrunk], [np.conj(shrunk), 1]])
    fit = cglasso(S, 0.2)
    np.testing.assert_allclose(fit.covariance, expected, atol=1e-4)
    assert fit.precision.dtype == S.dtype


def test_one_variable_and_a_diagonal_matrix():
    assert cglasso([[4]], 0.1).precision.tolist() == [[0.25]]
    path = cglasso_path(np.diag([1.0, 2.0]))
    assert (path.alphas > 0).all()
    np.testing.assert_array_equal(path.precisions[-1], np.diag([1.0, 0.5]))


@pytest.mark.parametrize("unit", [1e-150, 1e-12, 1e12, 1e150])
def test_units_do_not_matter(unit):
    S = random_matrix(1, 20)
    fit, scaled = cglasso(S, 0.1), cglasso(S * unit, 0.1 * unit)
    np.testing.assert_allclose(scaled.precision * unit, fit.precision, atol=1e-5)
    assert scaled.loss == pytest.approx(fit.loss + 20 * np.log(unit), abs=1e-4)


def test_alpha_max_is_where_the_first_edge_enters():
    S = random_matrix(2, 15)
    weights = np.add.outer(np.arange(15), np.arange(15)) + 1.0
    largest = alpha_max(S, weights)
    path = cglasso_path(S, [largest, largest * 0.99], weights=weights)
    assert path.n_edges.tolist() == [0, 1]


@pytest.mark.parametrize("penalize_diagonal", [False, True])
def test_loss_and_covariance_belong_to_the_precision(penalize_diagonal):
    S = random_matrix(3, 70, "block_diagonal") * 3
    for alpha in (4.0, 2.0, 0.2):
        fit = cglasso(S, alpha, penalize_diagonal=penalize_diagonal)
        loss = np.trace(S @ fit.precision).real - np.linalg.slogdet(fit.precision)[1]
        assert fit.loss == pytest.approx(loss, abs=1e-9)
        np.testing.assert_allclose(fit.covariance @ fit.precision, np.eye(70), atol=1e-10)
        assert fit.support.sum() == 2 * fit.n_edges == np.count_nonzero(fit.precision) - 70


def test_a_penalised_diagonal_admits_a_silent_variable():
    S = random_matrix(4, 6)
    S[2], S[:, 2] = 0, 0
    fit = cglasso(S, 0.1, penalize_diagonal=True)
    assert fit.precision[2, 2] == pytest.approx(10)
    assert residual(S + 0.1 * np.eye(6), fit.precision, 0.1) <= 1e-4
    with pytest.raises(ProblemError, match=r"S\[2, 2\] is 0"):
        cglasso(S, 0.0, penalize_diagonal=True)


def test_a_path_keeps_the_order_of_its_alphas():
    S = random_matrix(5, 12)
    alphas = [0.1, 0.5, 0.0, 0.1, 0.3]
    path = cglasso_path(S, alphas)
    assert path.alphas.tolist() == alphas
    assert_certified(S, path)
    np.testing.assert_allclose(path.precisions[2], np.linalg.inv(S), atol=1e-10)


@pytest.mark.parametrize("penalize_diagonal", [False, True])
def test_a_path_solver_takes_penalties_in_any_order(penalize_diagonal):
    S = random_matrix(6, 110, "block_diagonal")
    solver = PathSolver(S, penalize_diagonal=penalize_diagonal)
    for alpha in (0.05, 0.6, 0.3, 2.0, 0.02, 0.02, 0.5, 0.45):
        fit = solver.solve(alpha)
        shifted = S + penalize_diagonal * alpha * np.eye(110)
        assert residual(shifted, fit.precision, alpha) <= 1e-4


@pytest.mark.parametrize("alpha", [0.0, 0.2])
def test_weights_forbid_and_free_edges(alpha):
    S = random_matrix(7, 16, "singular")
    distance = abs(np.subtract.outer(np.arange(16), np.arange(16)))
    weights = np.select([distance == 1, distance == 2], [0.0, 2.0], np.inf)
    fit = cglasso(S, alpha, weights=weights)
    assert fit.support[distance == 1].all()
    assert not fit.support[distance > 2].any()
    penalty = np.select([distance == 1, distance == 2], [0.0, 2 * alpha], np.inf)
    assert residual(S, fit.precision, penalty) <= 1e-4
    assert kkt_residual(S, fit.precision, alpha, weights) == pytest.approx(fit.kkt_residual)


def test_problems_with_no_solution_are_refused():
    S = random_matrix(8, 12, "singular")
    with pytest.raises(ProblemError, match=r"singular.*positive penalty"):
        cglasso_path(S, [0.5, 0.0])
    weights = np.ones((12, 12))
    weights[:5, :5] = 0  # five free variables, but three samples
    with pytest.raises(ProblemError, match="unpenalised edges"):
        cglasso(S, 0.2, weights=weights)


def test_a_real_spectrum_gives_a_real_answer_that_matches_scikit_learn():
    from sklearn.covariance import graphical_lasso

    S = random_matrix(9, 15, real=True)
    fit = cglasso(S.astype(complex), 0.15, tol=1e-5)
    assert fit.precision.dtype == np.float64
    expected = graphical_lasso(S, 0.15, tol=1e-9, enet_tol=1e-12, max_iter=1000)[1]
    np.testing.assert_allclose(fit.precision, expected, atol=2e-4)


def test_input_is_left_alone_in_any_layout_and_results_pickle():
    S = random_matrix(10, 10)
    expected = cglasso(S, 0.1, weights=np.ones((10, 10), int))
    frozen, weights = np.asfortranarray(S), np.ones((10, 10))
    frozen.flags.writeable = weights.flags.writeable = False
    path = pickle.loads(pickle.dumps(cglasso_path(frozen, 0.1, weights=weights)))
    np.testing.assert_array_equal(path.precisions[0], expected.precision)


def test_threads_give_the_same_bits():
    matrices = [random_matrix(seed, 40) for seed in range(4)]
    with ThreadPoolExecutor(2) as pool:
        threaded = list(pool.map(cglasso_path, matrices))
    for S, path in zip(matrices, threaded, strict=True):
        np.testing.assert_array_equal(path.precisions, cglasso_path(S).precisions)


def test_a_path_is_not_held_dense():
    S = random_matrix(11, 150, "independent")
    alphas = alpha_max(S) * np.geomspace(1, 0.7, 40)
    cglasso(S, alphas[-1])  # so that loading the kernels is not counted
    tracemalloc.start()
    path = cglasso_path(S, alphas)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert path.n_edges[-1] > 20
    assert held < S.nbytes


def test_the_certificate_rejects_wrong_answers():
    S = random_matrix(12, 8)
    precision = cglasso(S, 0.1).precision
    assert kkt_residual(S, precision, 0.1) <= 1e-4
    assert kkt_residual(S, precision, 0.15) == pytest.approx(0.05, abs=1e-4)
    assert kkt_residual(S, precision.conj(), 0.1) == pytest.approx(
        residual(S, precision.conj(), 0.1)
    )
    assert kkt_residual(S, -precision, 0.1) == np.inf
    assert kkt_residual(S, precision, 0.1, np.full((8, 8), np.inf)) == np.inf


@pytest.mark.parametrize("phase", [0, 1j])
@pytest.mark.parametrize("size", [12, 31])
def test_nearly_collinear_variables_converge_at_a_tiny_penalty(size, phase):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 95, size + 1))
    data = real + phase * imaginary
    data = data[:, 1:] + 100 * data[:, :1]
    S = coherence(data.conj().T @ data)
    assert residual(S, cglasso(S, 1e-5).precision, 1e-5) <= 1e-4
