"""Runs the kernels: on which blocks, from where, in which precision, and for how long."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fcspectral.solvers._blocks import Problem, Start, load_block, save_block, split
from fcspectral.solvers._certify import Answer, certify
from fcspectral.solvers._inverse import Inverter
from fcspectral.solvers._rows import Block
from fcspectral.solvers._schedule import RELAXATION, new_progress
from fcspectral.solvers._sweeper import Sweeper, single_precision
from fcspectral.solvers._team import Crew
from fcspectral.solvers.checks import Checked
from fcspectral.solvers.fits import SparseHermitian

_SINGLE_PRECISION_TOL = 1e-5  # the tightest tolerance that single-precision sweeps are tried for
_MARGIN = 0.75  # the fraction of the tolerance to aim for, so that most certificates pass
# Each penalty of a path starts a little below the relaxation that the last one ended on.
_EASING, _LEAST_RELAXATION = 0.04, 1.2


class Solution(NamedTuple):
    """A precision matrix in the caller's units, with its certificate."""

    precision: SparseHermitian
    residual: float
    n_iter: int
    loss: float


class _Room(NamedTuple):
    """What a solve overwrites. Engines on one `Checked` matrix share it, and so take turns."""

    sweepers: dict[np.dtype, Sweeper]
    inverter: Inverter


_rooms: WeakKeyDictionary[Checked, _Room] = WeakKeyDictionary()


class Engine:
    """Solves graphical lassos on one checked matrix, each from the solution of the last."""

    def __init__(self, checked: Checked, max_iter: int) -> None:
        S, size = checked.matrix, len(checked.matrix)
        self._S, self._max_iter = S, max_iter
        self._unit = float(S.diagonal().real.mean())
        self._single_suffices = True
        self._room = _rooms.get(checked) or _rooms.setdefault(
            checked, _Room({}, Inverter(size, S.dtype))
        )
        self._W = np.zeros(S.shape, single_precision(S.dtype))
        self._no_edges = np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0, S.dtype)
        self._cold = Start(
            self._W, np.ones(size), np.full(size, -1), np.zeros(size), *self._no_edges
        )
        self._start = self._cold
        self._crew = Crew(0)
        # A certificate costs a few sweeps, so learn when one is likely to pass.
        self._residual_per_change = 5.0
        self._relaxation = _LEAST_RELAXATION

    def solve(
        self,
        alpha: float,
        weights: np.ndarray,
        variances: np.ndarray,
        linked: np.ndarray,
        shrink: float,
        tol: float,
    ) -> Solution:
        """Solve the problem whose penalties are ``alpha * weights``.

        `variances` is the diagonal of S plus that of the penalties, and `linked` is True where
        ``|S|`` exceeds its penalty. `shrink` is this penalty over the last, and at most 1.
        """
        scale = variances**-0.5
        problem = Problem(self._S, weights, scale, alpha, self._unit)
        diagonal, labels = 1 / variances, np.full(len(scale), -1)
        parts, residual, n_iter = [self._no_edges], 0.0, 0
        loss = float(np.log(variances).sum()) + len(scale)
        for label, members in enumerate(split(linked)):
            with Crew(len(members)) as self._crew:
                answer, sweeps = self._solve_block(problem, members, shrink, tol)
            if answer.residual <= tol:
                labels[members] = label
            own = answer.precision
            diagonal[members] *= own.diagonal
            rows, columns = members[own.rows], members[own.columns]
            parts.append((rows, columns, own.values * (scale[rows] * scale[columns])))
            residual, n_iter = max(residual, answer.residual), max(n_iter, sweeps)
            loss += answer.loss - len(members)
        # The certificate counted the penalty on the diagonal as part of S.
        loss -= float((variances - self._S.diagonal().real) @ diagonal)
        edges = [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
        self._start = Start(self._W, 1 / scale, labels, diagonal, *edges)
        return Solution(SparseHermitian(diagonal, *edges), residual, n_iter, loss)

    def covariance(self) -> np.ndarray:
        """Return the W that the last solve ended on."""
        W, root, labels = self._start[:3]
        scale = np.outer(root, root)
        scale[(labels[:, None] != labels) | (labels < 0)] = 0
        covariance = W * scale
        np.fill_diagonal(covariance, root**2)
        return covariance

    def _solve_block(
        self, problem: Problem, members: np.ndarray, shrink: float, tol: float
    ) -> tuple[Answer, int]:
        """Try the quickest way first, and last plain descent from a feasible point."""
        double = self._S.dtype
        first = self._relaxation if shrink < 1 else RELAXATION
        attempts = [(double, True, first), (double, False, RELAXATION), (double, False, 1.0)]
        if self._single_suffices and tol >= _SINGLE_PRECISION_TOL:
            attempts.insert(0, (single_precision(double), True, first))
        n_iter = 0
        for dtype, warm, relaxation in attempts:
            if dtype not in self._room.sweepers:
                self._room.sweepers[dtype] = Sweeper(len(self._S), dtype)
            sweeper, start = self._room.sweepers[dtype], self._start if warm else self._cold
            shrink = shrink if warm else _feasible_shrink(problem, members)
            load_block(problem, members, start, shrink, sweeper.block, np.full(len(self._S), -1))
            budget = self._max_iter - n_iter
            answer, sweeps = self._iterate(problem, members, sweeper, tol, budget, relaxation)
            n_iter += sweeps
            if answer is not None or n_iter == self._max_iter:
                break
            self._single_suffices = False
        save_block(sweeper.block, members, self._W)
        return answer or self._salvage(problem, members, sweeper.block), n_iter

    def _iterate(
        self,
        problem: Problem,
        members: np.ndarray,
        sweeper: Sweeper,
        tol: float,
        budget: int,
        relaxation: float,
    ) -> tuple[Answer | None, int]:
        """Sweep until a certificate passes. The answer is None if none does."""
        goal, rounding = _MARGIN * tol / self._residual_per_change, sweeper.rounding
        progress = new_progress(relaxation)
        while True:
            sweeper.sweep(len(members), goal, budget, progress, self._crew)
            if progress["has_failed"]:
                break
            answer = self._certify(problem, members, sweeper.block)
            if answer.residual <= tol:
                if len(members) > len(self._S) / 2:
                    self._relaxation = max(progress["relaxation"] - _EASING, _LEAST_RELAXATION)
                ratio = answer.residual / max(progress["change"], rounding)
                self._residual_per_change = min(max(ratio, 0.3), 1000.0)
                return answer, int(progress["n_iter"])
            if progress["inner_tol"] == rounding and progress["change"] <= 4 * rounding:
                break
            goal = progress["change"] * max(_MARGIN * tol / answer.residual, 0.05)
        return None, int(progress["n_iter"])

    def _certify(self, problem: Problem, members: np.ndarray, block: Block) -> Answer:
        return certify(problem, members, block, self._room.inverter, self._crew)

    def _salvage(self, problem: Problem, members: np.ndarray, block: Block) -> Answer:
        """Shrink an unfinished iterate towards the diagonal until it is positive definite."""
        for factor in (0.99, 0.9, 0.7, 0.5, 0.2):
            answer = self._certify(problem, members, block)
            if answer.residual < math.inf:
                return answer
            for j in range(len(members)):
                block.beta[j, : block.counts[j]] *= factor
        block.counts[:], block.pivots[:] = 0, 1.0
        return self._certify(problem, members, block)


def _feasible_shrink(problem: Problem, members: np.ndarray) -> float:
    """Return how far S can move towards its diagonal before it meets a penalty."""
    pairs = np.ix_(members, members)
    modulus, penalty = np.abs(problem.S[pairs]), problem.alpha * problem.weights[pairs]
    binding = (modulus > penalty) & (penalty > 0)
    return float((penalty[binding] / modulus[binding]).min(initial=1.0))
