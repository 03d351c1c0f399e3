"""What the solvers refuse, and how they say that a fit fell short."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Both are relative to a unit diagonal, and wide enough for a matrix formed in single precision.
ASYMMETRY_TOLERANCE = 1e-5
NEGATIVE_EIGENVALUE_TOLERANCE = 1e-6


class ProblemError(ValueError):
    """The problem given to a solver is malformed, or has no solution."""


class ConvergenceWarning(UserWarning):
    """A solver stopped before its residual reached the tolerance."""


class Checked:
    """A matrix that has passed `check_matrix`, for solvers on one thread to take in turn.

    They do not check it again, and they share their working memory. With `as_complex` they treat
    a real matrix as a complex one.
    """

    def __init__(
        self, S: ArrayLike, *, zero_diagonal: bool = False, as_complex: bool = False
    ) -> None:
        matrix = check_matrix(S, zero_diagonal=zero_diagonal)
        self.matrix = matrix.astype(complex, copy=False) if as_complex else matrix

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.matrix.astype(dtype or self.matrix.dtype, copy=bool(copy))


def checked(S: ArrayLike, *, zero_diagonal: bool = False) -> Checked:
    """Check a matrix, unless that has been done."""
    return S if isinstance(S, Checked) else Checked(S, zero_diagonal=zero_diagonal)


def warn_unconverged(solver: str, alpha: float, residual: float, tol: float, n_iter: int) -> None:
    """Warn, at the caller of the calling function, that a fit missed its tolerance."""
    warnings.warn(
        f"{solver} did not converge at penalty {alpha:.4g}: the residual is {residual:.2e} after "
        f"{n_iter} iterations, against a tolerance of {tol:.2e}. Use a larger penalty, or raise "
        "max_iter or tol.",
        ConvergenceWarning,
        stacklevel=3,
    )


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    """Convert to a finite float64 array, or complex128 if any imaginary part is not zero."""
    array = _as_array(values, name)
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise ProblemError(
            f"{name} holds NaN or infinity, first at index {where}. Leave out the variables "
            "that have missing values."
        )
    if array.dtype.kind == "c" and array.imag.any():
        return array.astype(np.complex128, copy=False)
    return array.real.astype(np.float64, copy=False)


def check_matrix(S: ArrayLike, name: str = "S", *, zero_diagonal: bool = False) -> np.ndarray:
    """Check a covariance or spectral matrix.

    Parameters
    ----------
    S : array_like of shape (p, p)
        Must be finite, Hermitian and positive semi-definite, with a positive diagonal.
    name : str
        What to call the matrix in a message.
    zero_diagonal : bool
        Accept variables of no variance, as a penalised diagonal can.

    Returns
    -------
    ndarray of shape (p, p)
        An exactly Hermitian, C-contiguous copy: float64 if `S` is real in value, else complex128.
    """
    matrix = check_square(S, name)
    diagonal = matrix.diagonal().real
    refused = diagonal < 0 if zero_diagonal else diagonal <= 0
    if refused.any() or not diagonal.any():
        j = int(refused.argmax())
        raise ProblemError(
            f"The diagonal of {name} must be positive, but {name}[{j}, {j}] is {diagonal[j]:.4g}. "
            "Leave out the variables that are constant."
        )
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))
    scale = np.outer(scale, scale)
    mirror = np.conjugate(matrix.T, order="C")
    asymmetry = np.abs(matrix - mirror) * scale
    if asymmetry.max() > ASYMMETRY_TOLERANCE:
        j, k = divmod(int(asymmetry.argmax()), len(matrix))
        raise ProblemError(
            f"{name} is not Hermitian: {name}[{j}, {k}] is {matrix[j, k]:.6g}, but the conjugate "
            f"of {name}[{k}, {j}] is {mirror[j, k]:.6g}. Form it as X.conj().T @ X / n."
        )
    mirror += matrix
    mirror *= 0.5
    hermitian = np.ascontiguousarray(as_numbers(mirror, name))
    _check_semidefinite(hermitian * scale, name)
    return hermitian


def check_square(S: ArrayLike, name: str) -> np.ndarray:
    """Convert to a finite square matrix of float64 or complex128."""
    matrix = as_numbers(S, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ProblemError(
            f"{name} must be a square matrix, but its shape is {matrix.shape}. Pass a p x p "
            "matrix, not the data that it was made from."
        )
    return matrix


def check_alpha(alpha: float, name: str = "alpha") -> float:
    """Check that a penalty is one finite number, zero or more."""
    value = _as_array(alpha, name)
    if value.ndim or value.dtype.kind in "bc" or not 0 <= value < np.inf:
        raise ProblemError(f"{name} must be one finite number, zero or more, but it is {alpha!r}.")
    return float(value)


def check_alphas(alphas: ArrayLike) -> np.ndarray:
    """Check a list of penalties, and return it as a float64 vector in the same order."""
    values = np.atleast_1d(_as_array(alphas, "alphas"))
    if values.ndim != 1 or values.size == 0:
        raise ProblemError(
            f"alphas must be a list of one or more penalties, but its shape is {values.shape}."
        )
    return np.array([check_alpha(value, "Each of alphas") for value in values.tolist()])


def check_stopping(tol: float, max_iter: int) -> None:
    """Check the tolerance and the limit on iterations."""
    if not isinstance(tol, int | float | np.floating) or not 0 < tol < np.inf:
        raise ProblemError(f"tol must be a positive number such as 1e-4, but it is {tol!r}.")
    if not isinstance(max_iter, int | np.integer) or max_iter < 1:
        raise ProblemError(f"max_iter must be a positive whole number, but it is {max_iter!r}.")


def check_weights(weights: ArrayLike | None, size: int) -> np.ndarray:
    """Check penalty weights, and return them as a symmetric float64 matrix (ones for None)."""
    if weights is None:
        return np.ones((size, size))
    array = _as_array(weights, "weights")
    if array.shape != (size, size):
        raise ProblemError(
            f"weights has shape {array.shape}, but S has shape {(size, size)}. Give one weight "
            "for each entry of S."
        )
    if array.dtype.kind == "c" or not (array >= 0).all():
        raise ProblemError(
            "weights must be real, zero or more, and not NaN. Use 0 to leave an edge unpenalised "
            "and inf to forbid it."
        )
    array = array.astype(np.float64, order="C")
    if np.array_equal(array, array.T):
        return array
    mismatched = ~np.isclose(array, array.T, rtol=ASYMMETRY_TOLERANCE, atol=0)
    if mismatched.any():
        j, k = np.argwhere(mismatched)[0]
        raise ProblemError(
            f"weights must be symmetric, but weights[{j}, {k}] is {array[j, k]:.6g} and "
            f"weights[{k}, {j}] is {array[k, j]:.6g}. Average it with its transpose."
        )
    return np.ascontiguousarray(array / 2 + array.T / 2)


def _as_array(values: ArrayLike, name: str) -> np.ndarray:
    if np.ma.is_masked(values):
        raise ProblemError(f"{name} has masked entries. Fill them, or leave those variables out.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ProblemError(f"{name} has rows of unequal length. Pass a regular array.") from error
    if array.dtype.kind not in "biufc":
        raise ProblemError(f"{name} must be numeric, but it holds values of type {array.dtype}.")
    return array


def _check_semidefinite(unit: np.ndarray, name: str) -> None:
    """Try a Cholesky factor, which costs a tenth of the eigenvalues. Overwrites `unit`."""
    slack = NEGATIVE_EIGENVALUE_TOLERANCE * len(unit)
    unit.flat[:: len(unit) + 1] += slack
    try:
        np.linalg.cholesky(unit)
    except np.linalg.LinAlgError:
        smallest = np.linalg.eigvalsh(unit)[0] - slack
        raise ProblemError(
            f"{name} is not positive semi-definite: scaled to a unit diagonal, it has an "
            f"eigenvalue of {smallest:.3g}. Estimate every entry from the same samples and do not "
            "round or threshold them, or set the negative eigenvalues to zero."
        ) from None
