"""Block coordinate descent for the sparse-group graphical lasso, on K covariance matrices.

As in the graphical lasso, row j of each precision matrix is ``t * (e_j - b)`` for a regression
``b``. The group penalty ties the K regressions together through their ``t``, so the update of a
row alternates between one pass over the ``b`` and one step in the ``t``. Each lowers the row's
objective, which is jointly convex in ``t`` and ``t * b``.
"""

from typing import NamedTuple

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._scalars import scaled, squared
from fcspectral.solvers._simd import add_product, combine_rows, lanes, load, padded_zeros, store
from fcspectral.solvers.jit import kernel, subroutine

_MAX_PASSES = 500


class Iterate(NamedTuple):
    """A problem of K matrices of p variables, and the current answer."""

    S: np.ndarray  # K x p x p
    weights: np.ndarray  # of the K losses
    W: np.ndarray  # the K covariances one below the other, with padded rows
    B: np.ndarray  # K x p x p
    T: np.ndarray  # p x K


class Scratch(NamedTuple):
    """Room for the K regressions of one row, with their active variables packed side by side."""

    gram: np.ndarray  # laid out as W
    slope: np.ndarray  # K padded rows
    fitted: np.ndarray  # K padded rows, unpacked
    beta: np.ndarray
    active: np.ndarray
    is_active: np.ndarray
    rows: np.ndarray
    norms: np.ndarray
    pull: np.ndarray
    curvature: np.ndarray

    @classmethod
    def allocate(cls, count: int, size: int, dtype: np.dtype) -> "Scratch":
        """Make room for `count` matrices of `size` variables."""
        return cls(
            gram=padded_zeros(count * size, size, dtype),
            slope=padded_zeros(count, size, dtype),
            fitted=padded_zeros(count, size, dtype),
            beta=np.zeros((count, size), dtype),
            active=np.zeros(size, np.uint32),
            is_active=np.zeros(size, bool),
            rows=np.zeros(size, np.uint32),
            norms=np.zeros(size),
            pull=np.zeros(count, dtype),
            curvature=np.zeros(count),
        )


@kernel
def sweep_rows(state: Iterate, room: Scratch, l1: float, group: float, tol: float) -> float:
    """Update each row in place, solving it to `tol`, and return the largest change in W."""
    count, p, _ = state.S.shape
    W, fitted = state.W, room.fitted
    change = 0.0
    for j in range(p):
        size, solved = _find_active(state.B, room, j), -1
        while size > solved:
            _pack(state, room, j, size)
            _solve_packed(state, room, j, size, l1, group, tol)
            _unpack(state, room, j, size)
            solved, size = size, _admit_violators(state, room, j, size, l1, group)
        for k in range(count):
            fitted[k, j] = W[k * p + j, j]
            for i in range(p):
                change = max(change, squared(fitted[k, i] - W[k * p + j, i]))
                W[k * p + j, i] = fitted[k, i]
                W[k * p + i, j] = np.conj(fitted[k, i])
    return np.sqrt(change)


@subroutine
def _find_active(B: np.ndarray, room: Scratch, j: int) -> int:
    size = 0
    for i in range(B.shape[1]):
        room.is_active[i] = False
        for k in range(len(B)):
            room.is_active[i] |= B[k, j, i] != 0
        if room.is_active[i]:
            room.active[size] = i
            size += 1
    return size


@subroutine
def _pack(state: Iterate, room: Scratch, j: int, size: int) -> None:
    count, p, _ = state.S.shape
    active, gram, slope = room.active, room.gram, room.slope
    for k in range(count):
        for a in range(size):
            room.beta[k, a], room.rows[a] = state.B[k, j, active[a]], k * p + a
            source, target = state.W[k * p + active[a]], gram[k * p + a]
            for b in range(size):
                target[b] = source[active[b]]
        combine_rows(bare(slope)[k], bare(gram), bare(room.rows), bare(room.beta)[k], size, size)
        for a in range(size):
            slope[k, a] = state.S[k, j, active[a]] - slope[k, a]


@subroutine
def _unpack(state: Iterate, room: Scratch, j: int, size: int) -> None:
    """Store the coefficients, and predict the whole row from them."""
    count, p, _ = state.S.shape
    for k in range(count):
        for a in range(size):
            state.B[k, j, room.active[a]] = room.beta[k, a]
            room.rows[a] = k * p + room.active[a]
        fitted, beta = bare(room.fitted)[k], bare(room.beta)[k]
        combine_rows(fitted, bare(state.W), bare(room.rows), beta, size, p)


@subroutine
def _admit_violators(
    state: Iterate, room: Scratch, j: int, size: int, l1: float, group: float
) -> int:
    count, p, _ = state.S.shape
    for i in range(p):
        if i == j or room.is_active[i]:
            continue
        excess = 0.0
        for k in range(count):
            slope = state.weights[k] * np.sqrt(squared(state.S[k, j, i] - room.fitted[k, i]))
            excess += max(slope - l1, 0.0) ** 2
        if excess > group**2:
            room.is_active[i], room.active[size] = True, i
            size += 1
    return size


@subroutine
def _solve_packed(
    state: Iterate, room: Scratch, j: int, size: int, l1: float, group: float, tol: float
) -> None:
    count, p, _ = state.S.shape
    gram, slope, beta, t = room.gram, room.slope, room.beta, state.T[j]
    for _ in range(_MAX_PASSES):
        largest = 0.0
        for a in range(size):
            for k in range(count):
                variance, weight = gram[k * p + a, a].real, state.weights[k]
                room.pull[k] = scaled(slope[k, a] + scaled(beta[k, a], variance), weight)
                room.curvature[k] = weight * variance / t[k]
            room.norms[a] = _shrink(room.pull, room.curvature, l1, group)
            for k in range(count):
                row, new = k * p + a, scaled(room.pull[k], 1 / t[k])
                step, beta[k, a] = beta[k, a] - new, new
                if step != 0:
                    largest = max(largest, squared(step) * gram[row, a].real ** 2)
                    own, source = bare(slope)[k], bare(gram)[row]
                    for i in range(0, size, lanes(gram)):
                        store(own, i, add_product(load(own, i), step, load(source, i)))
        for k in range(count):
            new_t = _next_diagonal(state, room, k, j, size, l1, group)
            largest = max(largest, (group * (new_t / t[k] - 1)) ** 2)
            t[k] = new_t
        if not largest > tol**2:
            break


@subroutine
def _shrink(pull: np.ndarray, curvature: np.ndarray, l1: float, group: float) -> float:
    """Overwrite `pull` with the x that minimises a pair's objective, and return the norm of x.

    The objective is sum(curvature |x|^2 / 2 - Re(conj(pull) x) + l1 |x|) + group * norm(x).
    """
    total, steepest = 0.0, 0.0
    for k in range(len(pull)):
        modulus = np.sqrt(squared(pull[k]))
        pull[k] = scaled(pull[k], 1 - l1 / modulus if modulus > l1 else 0.0)
        total += squared(pull[k])
        steepest = max(steepest, curvature[k])
    norm = max(np.sqrt(total) - group, 0.0) / steepest
    # The norm solves sum(|pull|^2 / (curvature * norm + group)^2) = 1. Newton's method on the
    # inverse root of that sum, which is nearly linear, climbs to it from this lower bound.
    for _ in range(50 if norm > 0 else 0):
        value, derivative = 0.0, 0.0
        for k in range(len(pull)):
            inverse = 1 / (curvature[k] * norm + group)
            term = squared(pull[k]) * inverse**2
            value += term
            derivative += term * curvature[k] * inverse
        step = value * (np.sqrt(value) - 1) / derivative
        norm += step
        if step <= 1e-6 * norm:
            break
    for k in range(len(pull)):
        pull[k] = scaled(pull[k], norm / (curvature[k] * norm + group) if norm > 0 else 0.0)
    return norm


@subroutine
def _next_diagonal(
    state: Iterate, room: Scratch, k: int, j: int, size: int, l1: float, group: float
) -> float:
    """Minimise over one t, with each group norm replaced by the parabola that touches it."""
    s, b, weight = state.S[k, j], room.beta[k], state.weights[k]
    linear, quadratic = weight * s[j].real, 0.0
    for a in range(size):
        if room.norms[a] > 0:
            linear += 2 * l1 * np.sqrt(squared(b[a]))
            linear -= weight * (b[a] * np.conj(s[room.active[a]] + room.slope[k, a])).real
            quadratic += group * squared(b[a]) / room.norms[a]
    return 2 * weight / (linear + np.sqrt(linear**2 + 8 * quadratic * weight))
