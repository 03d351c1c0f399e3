"""The lasso of one row, on its active variables packed side by side."""

import math
from typing import Any, NamedTuple

import numpy as np

from fcspectral.solvers._scalars import (
    is_complex,
    is_single,
    larger,
    real_like,
    scaled,
    smaller,
    squared,
    times,
)
from fcspectral.solvers._simd import add_product, lanes, load, padded_zeros, store
from fcspectral.solvers.jit import subroutine

# Above any number of variables, so that a stride made from one visits them all.
_PRIMES = np.array([n for n in range(100_003, 140_000, 74) if np.all(n % np.arange(2, 375))][:32])


class RowSpace(NamedTuple):
    """Room for one thread's row.

    The lasso is min over beta of ``beta G beta^H / 2 - Re(beta s^H) + penalty @ |beta|``.
    """

    gram: np.ndarray  # G, with zeros on its diagonal
    variance: np.ndarray  # the diagonal of G,
    reciprocal: np.ndarray  # and 1 over it
    target: np.ndarray  # s - beta @ gram
    penalty: np.ndarray
    order: np.ndarray  # 0, 1, 2, ...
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
            order=np.arange(size, dtype=np.uint32),
            fitted=padded_zeros(1, size, dtype)[0],
            excess=np.zeros(size, real),
            hidden=np.zeros(size, dtype),
        )


@subroutine
def pass_over(space: RowSpace, beta: Any, count: int, seed: int, n_passes: int, tol: float) -> int:
    """Run coordinate descent until no coefficient moves by more than `tol`.

    Returns how many of the `n_passes` were left over, or -1 if they were too few.
    """
    gram, _, reciprocal, targets, penalties, _, _, _, _ = space
    zero = real_like(gram, 0)
    while n_passes > 0 and count > 0:
        n_passes -= 1
        # A fixed order is at its worst when all variables share one signal, as brain regions do.
        # So each pass has a stride of its own, from a generator that repeats in every run.
        seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
        stride, a = _PRIMES[seed >> 27] % count, ((seed & 0xFFFFFF) * count) >> 24
        largest = zero
        target = earlier = targets[a]
        for _turn in range(count):
            # Each update waits for the last, so that chain is kept short. The next target does not
            # wait for the whole vector. In single precision, the share of it that survives the
            # penalty does not wait for the last step at all; that changes no fixed point.
            if is_complex(gram):
                power = squared(earlier if is_single(gram) else target)
                cut = penalties[a] * reciprocal[a] / power * math.sqrt(power)
                updated = scaled(target, larger(reciprocal[a] - cut, zero))
            else:
                cut = larger(smaller(target.real, penalties[a]), -penalties[a])
                updated = scaled(target - cut, reciprocal[a])
            step, beta[a] = beta[a] - updated, updated
            largest = larger(largest, squared(step))
            row, i = gram[a], 0
            a += stride if a + stride < count else stride - count
            earlier = targets[a]
            target = earlier + times(step, row[a])
            while i < count:
                store(targets, i, add_product(load(targets, i), step, load(row, i)))
                i += lanes(gram)
        if not largest > tol * tol:
            return n_passes
    return -1 if count else n_passes
