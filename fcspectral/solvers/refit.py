"""Nearly unpenalised fits on given supports."""

import numpy as np
from numpy.typing import ArrayLike

from fcspectral.solvers import checks
from fcspectral.solvers._engine import Engine
from fcspectral.solvers.checks import ProblemError
from fcspectral.solvers.fits import Fit
from fcspectral.solvers.graphical import MAX_ITER


class Refitter:
    """Fits one matrix on support after support, each from the solution of the last.

    Each fit is `cglasso` with a weight of 1 on the support and ``inf`` off it. One refitter serves
    one thread at a time.

    Parameters
    ----------
    S : array_like of shape (p, p)
        As in `cglasso`.
    penalty : float
        A small positive penalty in the units of `S`, so that a fit exists even if `S` is singular.
        It can remove the weakest edges of a support.
    tol, max_iter
        As in `cglasso`.
    """

    def __init__(
        self, S: ArrayLike, penalty: float, *, tol: float = 1e-4, max_iter: int = MAX_ITER
    ) -> None:
        checks.check_stopping(tol, max_iter)
        self._penalty = checks.check_alpha(penalty, "penalty")
        if self._penalty == 0:
            raise ProblemError(
                "penalty must be positive. For no penalty at all, call cglasso with weights of 0 "
                "on the support and inf off it."
            )
        checked = checks.checked(S)
        matrix = checked.matrix
        self._tol = float(tol)
        self._variances = matrix.diagonal().real.copy()
        self._weights = np.full(matrix.shape, np.inf)
        self._engine = Engine(checked, int(max_iter))

    def fit(self, support: ArrayLike) -> Fit:
        """Fit with edges only where the symmetric p x p boolean `support` is True.

        Its diagonal is ignored.
        """
        linked = np.array(support, order="C")
        if linked.dtype != bool or linked.shape != self._weights.shape:
            raise ProblemError(
                f"support must be boolean with the shape of S, {self._weights.shape}, but it is "
                f"{linked.dtype} with shape {linked.shape}."
            )
        np.fill_diagonal(linked, False)
        pairs = np.divmod(np.flatnonzero(linked), len(linked))
        if not linked[pairs[::-1]].all():
            raise ProblemError("support must be symmetric. Pass support | support.T.")
        self._weights[pairs] = 1.0
        try:
            precision, residual, n_iter, loss = self._engine.solve(
                self._penalty, self._weights, self._variances, linked, 1.0, self._tol
            )
        finally:
            self._weights[pairs] = np.inf
        if residual > self._tol:
            checks.warn_unconverged("The refit", self._penalty, residual, self._tol, n_iter)
        return Fit(precision, self._penalty, residual, residual <= self._tol, n_iter, loss)
