"""Batches of rows with no edge among them.

None of them reads another, so they can be solved at the same time, with the result that they
would give one after the other. Their columns of W are then written in one pass.
"""

import math
from typing import Any

from fcspectral.solvers._rows import Block
from fcspectral.solvers._scalars import conj, larger, squared
from fcspectral.solvers.jit import subroutine


@subroutine
def plan_batch(
    block: Block, batches: Any, near: Any, rows: Any, most: int, size: int, opening: int, batch: int
) -> int:
    """Fill `rows` with the first rows that can go together, and return their number.

    `batches` holds each row's last batch, and `opening` is the first batch of this sweep.
    """
    n_rows, j = 0, 0
    while j < size and n_rows < most:
        if batches[j] < opening and near[j] != batch:
            active, is_free = block.active[j], True
            for a in range(block.counts[j] if n_rows else 0):
                is_free &= batches[active[a]] != batch
            if is_free:
                rows[n_rows], batches[j] = j, batch
                n_rows += 1
                for a in range(block.counts[j] if n_rows < most else 0):
                    near[active[a]] = batch
        j += 1
    return n_rows


@subroutine
def join_rows(block: Block, rows: Any, n_rows: int, tol: float) -> float:
    """Set the entries between a batch's rows, and return the most that one exceeds its penalty.

    Such a pair is given a coefficient, which keeps its rows apart in the next sweep.
    """
    W, largest = block.W, 0.0
    for later in range(n_rows):
        j = rows[later]
        active, beta, count = block.active[j], block.beta[j], block.counts[j]
        for earlier in range(later):
            k = rows[earlier]
            entry = W[j, k] - W[j, k]
            for a in range(count):
                entry += beta[a] * conj(W[k, active[a]])
            W[j, k], W[k, j] = entry, conj(entry)
            excess = math.sqrt(squared(entry - block.S[j, k])) - block.penalty[j, k]
            if excess > tol:
                active[block.counts[j]], beta[block.counts[j]] = k, 0
                block.counts[j] += 1
                largest = larger(largest, excess)
    return largest


@subroutine
def mirror(W: Any, rows: Any, n_rows: int, start: int, stop: int) -> None:
    """Copy a batch's rows into their columns, from row `start` to `stop`."""
    for slot in range(n_rows):
        j = rows[slot]
        for k in range(start, stop):
            W[k, j] = conj(W[j, k])
