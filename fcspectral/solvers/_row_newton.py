"""Newton steps on a row's lasso, for variables so collinear that coordinate descent crawls.

A complex coefficient is two real ones. Its penalty is flat along its own direction and curved
across it, so the Hessian is the Gram matrix plus a 2 x 2 block for each coefficient.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fcspectral.solvers._row_lasso import RowSpace
from fcspectral.solvers._scalars import conj, is_complex, scaled, squared, times
from fcspectral.solvers._simd import add_product, combine_rows, lanes, load, padded_zeros, store
from fcspectral.solvers.jit import subroutine

MOST_VARIABLES = 256  # with more, a factor costs hundreds of passes
_PINNED = 1e30  # a curvature that holds a coefficient at zero
_HALVINGS = 6


class NewtonSpace(NamedTuple):
    """Room for one thread's Newton step, in double precision."""

    system: np.ndarray  # the real Hessian's upper triangle, and the slope in a further column
    solution: np.ndarray  # real
    direction: np.ndarray  # the same memory, in the type of the coefficients
    step: np.ndarray
    response: np.ndarray  # step @ gram

    @classmethod
    def allocate(cls, size: int, dtype: np.dtype) -> "NewtonSpace":
        """Make room for up to `size` variables."""
        size = min(size, MOST_VARIABLES)
        solution = np.zeros(2 * size)
        return cls(
            system=padded_zeros(2 * size, 2 * size + 1, np.float64),
            solution=solution,
            direction=solution.view(dtype),
            step=np.zeros(size, dtype),
            response=padded_zeros(1, size, dtype)[0],
        )


@subroutine
def newton_step(space: RowSpace, newton: NewtonSpace, beta: Any, count: int) -> None:
    """Move the non-zero coefficients towards their optimum, if that lowers the objective."""
    size = _write_system(space, newton.system, beta, count)
    if not _solve(newton.system, newton.solution, size):
        return
    step, response, target, length = newton.step, newton.response, space.target, 1.0
    for _ in range(_HALVINGS):
        for a in range(count):
            moved = beta[a] + scaled(newton.direction[a], length)
            # One that would pass through zero stops there.
            step[a] = (moved if times(moved, conj(beta[a])).real > 0 else 0) - beta[a]
        combine_rows(response, space.gram, space.order, step, count, count)
        rise = 0.0
        for a in range(count):
            slope = scaled(beta[a] + scaled(step[a], 0.5), space.variance[a])
            rise += times(slope + scaled(response[a], 0.5) - target[a], conj(step[a])).real
            growth = math.sqrt(squared(beta[a] + step[a])) - math.sqrt(squared(beta[a]))
            rise += space.penalty[a] * growth if growth != 0 else 0.0
        if rise < 0:
            for a in range(count):
                beta[a] += step[a]
                target[a] -= response[a]
            return
        length /= 2


@subroutine
def _write_system(space: RowSpace, system: Any, beta: Any, count: int) -> int:
    """Write the equations of the step, and return their number."""
    size = 2 * count if is_complex(beta) else count
    for a in range(count):
        modulus, variance = math.sqrt(squared(beta[a])), space.variance[a]
        phase, curvature, slope = beta[a], 0.0, beta[a]
        if modulus > 0:
            phase, curvature = scaled(beta[a], 1 / modulus), space.penalty[a] / modulus
            slope = space.target[a] - scaled(beta[a], variance + curvature)
        else:
            variance = _PINNED
        if is_complex(beta):
            upper, lower = system[2 * a], system[2 * a + 1]
            for b in range(a + 1, count):
                entry = space.gram[a, b]
                upper[2 * b], upper[2 * b + 1] = entry.real, entry.imag
                lower[2 * b], lower[2 * b + 1] = -entry.imag, entry.real
            upper[2 * a] = variance + curvature * phase.imag * phase.imag
            upper[2 * a + 1] = -curvature * phase.real * phase.imag
            lower[2 * a + 1] = variance + curvature * phase.real * phase.real
            upper[size], lower[size] = slope.real, slope.imag
        else:
            for b in range(a + 1, count):
                system[a, b] = space.gram[a, b].real
            system[a, a], system[a, size] = variance, slope.real
    return size


@subroutine
def _solve(system: Any, solution: Any, size: int) -> bool:
    """Eliminate and substitute back. Returns False if the system is not positive definite."""
    width = lanes(system)
    for j in range(size):
        source = system[j]
        if not source[j] > 0:
            return False
        reciprocal = solution[j] = 1 / source[j]
        for k in range(j + 1, size):
            row, factor, i = system[k], -source[k] * reciprocal, k & -width
            while i <= size:
                store(row, i, add_product(load(row, i), factor, load(source, i)))
                i += width
    for back in range(size):
        j = size - 1 - back
        value = solution[j] = system[j, size] * solution[j]
        for k in range(j):
            system[k, size] -= system[k, j] * value
    return True
