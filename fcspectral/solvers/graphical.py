"""The complex graphical lasso (CGLASSO), at one penalty or along a path."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fcspectral.solvers import checks
from fcspectral.solvers._engine import Engine, Solution
from fcspectral.solvers.certificate import kkt_residual, penalty_matrix
from fcspectral.solvers.checks import ProblemError
from fcspectral.solvers.fits import Fit, Path, SparseHermitian

MAX_ITER = 1000
_DEFAULT_GRID = np.geomspace(1, 1 / 20, 20)  # times alpha_max
_SINGULAR = 1e-12  # the smallest eigenvalue over the largest, at a unit diagonal


def cglasso(
    S: ArrayLike,
    alpha: float,
    *,
    weights: ArrayLike | None = None,
    penalize_diagonal: bool = False,
    tol: float = 1e-4,
    max_iter: int = MAX_ITER,
) -> Fit:
    """Estimate a sparse inverse of a Hermitian matrix.

    Minimises ``tr(S P) - log det P + alpha * sum(weights * abs(P))`` over Hermitian positive
    definite P. The sum runs over both triangles. `S` is penalised as given, with no rescaling.

    Parameters
    ----------
    S : array_like of shape (p, p)
        A spectral or covariance matrix: Hermitian and positive semi-definite, real or complex.
    alpha : float
        The penalty, in the units of `S`. Zero gives the plain inverse, if there is one.
    weights : array_like of shape (p, p), optional
        Symmetric multipliers of `alpha`, all 1 by default. 0 leaves an edge unpenalised, and
        ``inf`` forbids it.
    penalize_diagonal : bool
        Include the diagonal in the sum. `S` may then have zeros on its diagonal.
    tol : float
        The bound on `kkt_residual`, which is free of units.
    max_iter : int
        The most sweeps over the columns.

    Returns
    -------
    Fit
        With `precision`, `covariance`, `kkt_residual`, `converged` and `n_iter`.

    Warns
    -----
    ConvergenceWarning
        If the residual is above `tol`. The estimate is positive definite all the same.

    Raises
    ------
    ProblemError
        If the input is malformed, or the problem has no solution.

    See Also
    --------
    cglasso_path : At several penalties.
    fcspectral.estimate : From a spectrum, with the penalty chosen for you.

    References
    ----------
    Deb, Kuceyeski and Basu (2024). Regularized estimation of sparse spectral precision matrices.
    arXiv:2401.11128.

    Examples
    --------
    >>> import fcspectral as fcs
    >>> S = [[1, 0.5j, 0.1], [-0.5j, 1, 0], [0.1, 0, 1]]
    >>> fit = fcs.cglasso(S, 0.2)
    >>> fit.n_edges, fit.converged
    (1, True)
    """
    return PathSolver(
        S, weights=weights, penalize_diagonal=penalize_diagonal, tol=tol, max_iter=max_iter
    ).solve(alpha)


def cglasso_path(
    S: ArrayLike,
    alphas: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    penalize_diagonal: bool = False,
    tol: float = 1e-4,
    max_iter: int = MAX_ITER,
) -> Path:
    """Estimate sparse inverses of a Hermitian matrix at several penalties.

    The penalties are solved from the largest down, each from the solution of the last. One that
    does not converge is marked and warned of, and the rest go on.

    Parameters
    ----------
    S : array_like of shape (p, p)
        As in `cglasso`.
    alphas : array_like of shape (n_alphas,), optional
        The penalties, in any order. By default 20, evenly spaced in logarithm from `alpha_max`
        down to a twentieth of it.
    weights, penalize_diagonal, tol, max_iter
        As in `cglasso`.

    Returns
    -------
    Path
        In the order of `alphas`.

    See Also
    --------
    cglasso : At one penalty.

    References
    ----------
    Deb, Kuceyeski and Basu (2024). Regularized estimation of sparse spectral precision matrices.
    arXiv:2401.11128.

    Examples
    --------
    >>> import fcspectral as fcs
    >>> S = [[1, 0.5j, 0.1], [-0.5j, 1, 0], [0.1, 0, 1]]
    >>> fcs.cglasso_path(S, [0.6, 0.2, 0.08]).n_edges.tolist()
    [0, 1, 2]
    """
    solver = PathSolver(
        S, weights=weights, penalize_diagonal=penalize_diagonal, tol=tol, max_iter=max_iter
    )
    if alphas is None:
        # Where no penalty gives an edge, the units of S are the only scale there is.
        alphas = (solver.alpha_max or np.trace(np.real(S)) / len(np.real(S))) * _DEFAULT_GRID
    values = checks.check_alphas(alphas).tolist()
    if 0 in values:
        solver.check_unpenalized()  # before the work, rather than after it
    fits = {alpha: solver.solve(alpha) for alpha in sorted(set(values), reverse=True)}
    return Path([fits[alpha] for alpha in values])


def alpha_max(S: ArrayLike, weights: ArrayLike | None = None) -> float:
    """Return the smallest penalty at which there is no edge.

    Parameters
    ----------
    S, weights : array_like of shape (p, p)
        As in `cglasso`. Pairs of weight 0 are ignored; their edges can then keep some others in
        the graph at this penalty.

    Returns
    -------
    float
        The largest ``|S[j, k]| / weights[j, k]`` off the diagonal, in the units of `S`.
    """
    matrix = checks.check_matrix(S, zero_diagonal=True)
    return _largest_finite(_entry_penalties(matrix, checks.check_weights(weights, len(matrix))))


class PathSolver:
    """Solves one problem at penalty after penalty, each from the solution of the last.

    Use it where the next penalty depends on the fits so far. The penalties may come in any order,
    but small steps down are the quickest. One solver serves one thread at a time.

    Parameters
    ----------
    S, weights, penalize_diagonal, tol, max_iter
        As in `cglasso`.

    Attributes
    ----------
    alpha_max : float
        The smallest penalty at which there is no edge.
    """

    def __init__(
        self,
        S: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        penalize_diagonal: bool = False,
        tol: float = 1e-4,
        max_iter: int = MAX_ITER,
    ) -> None:
        checks.check_stopping(tol, max_iter)
        checked = checks.checked(S, zero_diagonal=penalize_diagonal)
        self._S, self._penalize_diagonal = checked.matrix, penalize_diagonal
        self._tol, self._max_iter = float(tol), int(max_iter)
        self._engine = Engine(checked, self._max_iter)
        self._take_weights(weights)
        self._last_alpha = self.alpha_max
        self._last: Fit | None = None

    def reweight(self, weights: ArrayLike | None) -> None:
        """Take other weights, p x p, for the fits to come. They still start from the last."""
        before = _typical(self._weights)
        self._take_weights(weights)
        self._last_alpha *= before / _typical(self._weights)

    def last_covariance(self) -> np.ndarray:
        """Return the last fit's p x p `Fit.covariance` to about `tol`, without inverting it."""
        if self._last is None:
            raise ProblemError("There is no fit yet. Call solve(alpha) first.")
        was_swept = self._last.converged and 0 < self._last.n_iter < self._max_iter
        return self._engine.covariance() if was_swept else self._last.covariance

    def _take_weights(self, weights: ArrayLike | None) -> None:
        own = checks.check_weights(weights, len(self._S))
        if not self._penalize_diagonal:
            np.fill_diagonal(own, 0.0)
        if np.isinf(own.diagonal()).any():
            raise ProblemError(
                "weights is infinite on the diagonal, where a precision matrix cannot be zero. "
                "Make those weights finite, or set penalize_diagonal=False."
            )
        self._weights, self._enters_below = own, _entry_penalties(self._S, own)
        self._n_free = np.count_nonzero(own == 0) - np.sum(own.diagonal() == 0)
        self._solution_exists = self._n_free == 0  # for every positive penalty
        self.alpha_max = _largest_finite(self._enters_below)

    def solve(self, alpha: float) -> Fit:
        """Return the fit at `alpha`, as `cglasso` would."""
        alpha = checks.check_alpha(alpha)
        variances = self._variances(alpha)
        size = len(variances)
        if self._n_free == size * (size - 1) or (alpha == 0 and np.isfinite(self._weights).all()):
            solution = self._invert(alpha, variances)
        else:
            solution = self._descend(alpha, variances)
        precision, residual, n_iter, loss = solution
        fit = self._last = Fit(precision, alpha, residual, residual <= self._tol, n_iter, loss)
        if not fit.converged:
            checks.warn_unconverged("CGLASSO", alpha, residual, self._tol, n_iter)
        return fit

    def check_unpenalized(self) -> None:
        """Raise `ProblemError` if it is plain without solving that alpha = 0 has no solution."""
        variances = self._variances(0.0)
        if np.isfinite(self._weights).all():
            _require_invertible(self._S, variances)

    def _variances(self, alpha: float) -> np.ndarray:
        """Return the diagonal of the solution's covariance, which is known in advance."""
        variances = self._S.diagonal().real + alpha * self._weights.diagonal()
        if not variances.all():
            j = int(variances.argmin())
            raise ProblemError(
                f"S[{j}, {j}] is 0 and carries no penalty, so there is no solution. Leave that "
                "variable out, or make both the penalty (alpha) and its weight positive."
            )
        return variances

    def _descend(self, alpha: float, variances: np.ndarray) -> Solution:
        weights = self._weights if alpha > 0 else penalty_matrix(alpha, self._weights)
        shrink = alpha / self._last_alpha if 0 < alpha < self._last_alpha else 1.0
        linked = self._enters_below > alpha
        solution = self._engine.solve(alpha or 1.0, weights, variances, linked, shrink, self._tol)
        self._last_alpha = alpha
        cut_short = solution.n_iter == self._max_iter and solution.residual > self._tol
        if (alpha == 0 or not self._solution_exists) and not cut_short:
            self._require_solution(solution.precision, variances, weights == 0)
            self._solution_exists = True
        return solution

    def _invert(self, alpha: float, variances: np.ndarray) -> Solution:
        """Solve a problem with no penalty off the diagonal."""
        _require_invertible(self._S, variances)
        scale = np.outer(variances**-0.5, variances**-0.5)
        unit = self._S * scale
        np.fill_diagonal(unit, 1.0)
        inverse = np.linalg.inv(unit)
        precision = (inverse + inverse.conj().T) * (scale / 2)
        residual = kkt_residual(self._S, precision, alpha, self._weights, penalize_diagonal=True)
        loss = np.vdot(self._S, precision).real - np.linalg.slogdet(precision)[1]
        return Solution(SparseHermitian.from_dense(precision), residual, 0, float(loss))

    def _require_solution(
        self, precision: SparseHermitian, variances: np.ndarray, free: np.ndarray
    ) -> None:
        """Refuse a fit that only approaches a solution at infinity, where residuals vanish too.

        A solution exists if some positive definite matrix equals S at the unpenalised entries.
        """
        if _is_invertible(self._S, variances):
            return
        covariance = np.linalg.inv(precision.dense())
        if not _is_invertible(np.where(free, self._S, covariance), variances):
            raise ProblemError(
                "S is singular on the unpenalised edges, or within tol of it, so there is no "
                "solution. Use a positive penalty (alpha), and positive weights on more edges."
            )


def _entry_penalties(S: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the penalty below which each pair would be an edge if it were the only pair."""
    ratio = np.abs(S)
    with np.errstate(divide="ignore", over="ignore"):
        np.divide(ratio, weights, out=ratio, where=ratio > 0)
    np.fill_diagonal(ratio, 0.0)
    return ratio


def _typical(weights: np.ndarray) -> float:
    """Return the mean of the weights that neither free nor forbid an edge, or 1."""
    is_counted = (weights > 0) & (weights < math.inf)
    return float(weights.mean(where=is_counted)) if is_counted.any() else 1.0


def _largest_finite(values: np.ndarray) -> float:
    return float(values.max(where=values < math.inf, initial=0.0))


def _is_invertible(matrix: np.ndarray, variances: np.ndarray) -> bool:
    """Say whether `matrix`, with `variances` for its diagonal, is safely positive definite."""
    unit = matrix * np.outer(variances**-0.5, variances**-0.5)
    np.fill_diagonal(unit, 1.0)
    eigenvalues = np.linalg.eigvalsh(unit)
    return bool(eigenvalues[0] > _SINGULAR * eigenvalues[-1])


def _require_invertible(S: np.ndarray, variances: np.ndarray) -> None:
    if not _is_invertible(S, variances):
        raise ProblemError(
            "S is singular, so without a penalty there is no solution. It has fewer samples than "
            "variables, or some variables are sums of others. Use a positive penalty (alpha) and "
            "weights."
        )
