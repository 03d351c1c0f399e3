"""One step of block coordinate descent on the covariance matrix W, scaled to a unit diagonal.

Row j of W is replaced by ``beta @ W``, where beta solves a lasso with the rest of W as its Gram
matrix. The precision matrix then has ``1 / pivot`` at (j, j) and ``-beta / pivot`` along the row,
where the pivot is the part of variable j's variance that the others leave unexplained.

The same code is compiled for real and complex numbers, in single and double precision.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fcspectral.solvers._row_lasso import RowSpace
from fcspectral.solvers._scalars import conj, larger, real_like, squared, times
from fcspectral.solvers._simd import (
    add_product,
    add_squares,
    exceeding,
    lanes,
    load,
    lowest_bit,
    padded_zeros,
    store,
    sum_of_parts,
    zeros,
)
from fcspectral.solvers.jit import subroutine

_PIVOT_FLOOR = 0.3  # of the row's last pivot
_RELAX_BELOW = 0.3  # movement of a row's edges, relative to its pivot
_MIN_ENTRANTS = 8


class Block(NamedTuple):
    """A problem and its iterate. A problem of m variables uses the first m rows and columns."""

    S: np.ndarray
    penalty: np.ndarray  # infinite on the diagonal
    W: np.ndarray
    pivots: np.ndarray
    counts: np.ndarray  # row j has counts[j] coefficients,
    active: np.ndarray  # at the columns active[j, :counts[j]],
    beta: np.ndarray  # with the values beta[j, :counts[j]]

    @classmethod
    def allocate(cls, size: int, dtype: np.dtype) -> "Block":
        """Make room for up to `size` variables."""
        return cls(
            S=padded_zeros(size, size, dtype),
            penalty=padded_zeros(size, size, np.finfo(dtype).dtype),
            W=padded_zeros(size, size, dtype),
            pivots=np.zeros(size),
            counts=np.zeros(size, np.intp),
            active=np.zeros((size, size + 3), np.uint32),
            beta=np.zeros((size, size), dtype),
        )


@subroutine
def pack(block: Block, space: RowSpace, j: int, start: int, count: int) -> None:
    """Gather row j's variables from `start` on, so that its lasso reads short contiguous rows."""
    W, active, gram, a = block.W, block.active[j], space.gram, start
    while a < count:  # four rows at a time; any past the last are harmless
        first, second, third = W[active[a]], W[active[a + 1]], W[active[a + 2]]
        fourth = W[active[a + 3]]
        for b in range(count):
            k = active[b]
            gram[a, b] = first[k]
            gram[a + 1, b] = second[k]
            gram[a + 2, b] = third[k]
            gram[a + 3, b] = fourth[k]
        a += 4
    for a in range(start, count):
        for b in range(start):
            gram[b, a] = conj(gram[a, b])
        variance = gram[a, a].real
        space.variance[a], space.reciprocal[a] = variance, real_like(W, 1) / variance
        space.penalty[a] = block.penalty[j, active[a]]
        gram[a, a] = 0


@subroutine
def admit_violators(
    block: Block, space: RowSpace, batches: Any, j: int, size: int, tol: float
) -> int:
    """Add to row j the variables whose gradient exceeds their penalty by more than `tol`.

    Those in j's own batch are left out. Returns the row's new number of coefficients.
    """
    S, penalty, active, count = block.S[j], block.penalty[j], block.active[j], block.counts[j]
    fitted, excess, kept = space.fitted, space.excess, space.hidden
    for a in range(count):  # hidden from the scan
        kept[a], fitted[active[a]] = fitted[active[a]], S[active[a]]
    end, i, total = count, 0, 0.0
    while i < size:
        bits = exceeding(penalty, i, tol, add_product(load(S, i), -1, load(fitted, i)))
        while bits:
            k = i + lowest_bit(bits)
            bits &= bits - 1
            if batches[k] != batches[j]:
                active[end], block.beta[j, end] = k, 0
                excess[k] = squared(S[k] - fitted[k]) - penalty[k] * penalty[k]
                total += excess[k]
                end += 1
        i += lanes(S)
    for a in range(count):
        fitted[active[a]] = kept[a]
    # Far from the solution most variables violate, and few would stay. Take the worst.
    before = end + 1
    while before > end > count + larger(count, _MIN_ENTRANTS):
        threshold, before = 0.9 * total / (end - count), end
        end, total = count, 0.0
        for a in range(count, before):
            k = active[end] = active[a]
            stays = not excess[k] < threshold
            total += excess[k] * stays
            end += stays
    block.counts[j] = end
    return end


@subroutine
def replace_row(block: Block, fitted: Any, j: int, size: int, relaxation: float) -> float:
    """Put the fitted row into W, drop zero coefficients, and return the change."""
    row, active, beta = block.W[j], block.active[j], block.beta[j]
    explained, edges_moved, count = 0.0, 0.0, 0
    for a in range(block.counts[j]):
        k, coefficient = active[a], beta[a]
        if squared(coefficient) > 0:
            explained += times(coefficient, conj(fitted[k])).real
            edges_moved += squared(fitted[k] - row[k])
            row[k] = fitted[k]
            active[count], beta[count] = k, coefficient
            count += 1
    block.counts[j] = count

    # A warm start need not be feasible, and then the new row could make W indefinite. Keep the
    # pivot positive by raising the diagonal; it returns to 1 as the other rows follow.
    pivot = block.pivots[j] = larger(1 - explained, _PIVOT_FLOOR * block.pivots[j])
    variance = explained + pivot
    edges_moved += squared(variance - row[j].real)
    row[j] = fitted[j] = variance

    # Overshooting off the edges keeps W positive definite only if the edges have about settled.
    stride = relaxation if edges_moved < squared(_RELAX_BELOW * pivot) else 1.0
    squares, i = zeros(row), 0
    while i < size:
        step = add_product(load(fitted, i), -1, load(row, i))
        squares = add_squares(squares, step)
        store(row, i, add_product(load(row, i), stride, step))
        i += lanes(row)
    return math.sqrt(sum_of_parts(squares) / size + edges_moved / (count + 1)) + abs(variance - 1)


@subroutine
def join_row(block: Block, j: int, others: Any, entries: Any, count: int) -> float:
    """Write row j's `entries` for the rows before it in its batch.

    A pair that exceeds its penalty is given a coefficient, which keeps its rows apart in the next
    sweep. Returns the largest such excess.
    """
    largest = 0.0
    for slot in range(count):
        k, entry = others[slot], entries[slot]
        block.W[j, k], block.W[k, j] = entry, conj(entry)
        excess = math.sqrt(squared(entry - block.S[j, k])) - block.penalty[j, k]
        if excess > 0:
            block.active[j, block.counts[j]], block.beta[j, block.counts[j]] = k, 0
            block.counts[j] += 1
            largest = larger(largest, excess)
    return largest
