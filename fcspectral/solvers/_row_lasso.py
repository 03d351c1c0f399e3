"""The lasso of one row, on its active variables packed side by side."""

import math
from typing import Any, NamedTuple

import numpy as np

from fcspectral.solvers._scalars import is_complex, larger, real_like, scaled, smaller, squared
from fcspectral.solvers._simd import add_product, lanes, load, padded_zeros, store
from fcspectral.solvers.jit import subroutine


class RowSpace(NamedTuple):
    """Room for one thread's row.

    The lasso is min over beta of ``beta G beta^H / 2 - Re(beta s^H) + penalty @ |beta|``.
    """

    gram: np.ndarray  # G, with zeros on its diagonal
    variance: np.ndarray  # the diagonal of G,
    reciprocal: np.ndarray  # and 1 over it
    target: np.ndarray  # s - beta @ gram
    penalty: np.ndarray
    order: np.ndarray
    fitted: np.ndarray  # the whole new row of W
    excess: np.ndarray  # scratch, for the scan of that row
    hidden: np.ndarray

    @classmethod
    def allocate(cls, size: int, dtype: np.dtype) -> "RowSpace":
        """Make room for up to `size` variables."""
        real = np.finfo(dtype).dtype
        return cls(
            gram=padded_zeros(size + 3, size, dtype),
            variance=np.zeros(size, real),
            reciprocal=np.zeros(size, real),
            target=padded_zeros(1, size, dtype)[0],
            penalty=np.zeros(size, real),
            order=np.zeros(size + 1, np.uint32),
            fitted=padded_zeros(1, size, dtype)[0],
            excess=np.zeros(size, real),
            hidden=np.zeros(size, dtype),
        )


@subroutine
def pass_over(space: RowSpace, beta: Any, count: int, seed: int, n_passes: int, tol: float) -> int:
    """Run coordinate descent until no coefficient moves by more than `tol`.

    Returns how many of the `n_passes` were left over, or -1 if they were too few.
    """
    gram, _, reciprocal, targets, penalties, order, _, _, _ = space
    zero = real_like(gram, 0)
    while n_passes > 0:
        n_passes -= 1
        largest, a = zero, order[0]
        target = targets[a]
        for turn in range(count):
            # Each update waits for the last, so that chain is kept short: the root and the
            # division run together, and the next target does not wait for the whole vector.
            row, following, old, i = gram[a], order[turn + 1], beta[a], 0
            if is_complex(gram):
                power = squared(target)
                cut = penalties[a] * reciprocal[a] / power * math.sqrt(power)
                share = larger(reciprocal[a] - cut, zero)
            else:
                target -= larger(smaller(target.real, penalties[a]), -penalties[a])
                share = reciprocal[a]
            updated = beta[a] = scaled(target, share)
            step = old - updated
            largest = larger(largest, squared(step))
            target = (targets[following] + old * row[following]) - scaled(
                target * row[following], share
            )
            while i < count:
                store(targets, i, add_product(load(targets, i), step, load(row, i)))
                i += lanes(gram)
            # A fixed order is at its worst when all variables share one signal, as brain regions
            # do. Shuffle for the next pass, with a generator that gives the same order every run.
            seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
            other = (seed * (turn + 1)) >> 32
            order[turn] = order[other]
            order[other], a = a, following
        if not largest > tol * tol:
            return n_passes
    return -1
