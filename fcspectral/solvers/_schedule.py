"""The order of a descent's work: sweeps, their batches of rows, and each batch's phases.

A batch's rows have no edge among them. None reads another, so they can be solved at the same time,
with the result that they would give one after the other.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fcspectral.solvers._rows import Block
from fcspectral.solvers._scalars import larger, smaller
from fcspectral.solvers._simd import padded_zeros
from fcspectral.solvers.jit import subroutine

# A batch's phases: its rows are updated, copied into their columns, and joined to each other.
UPDATE, MIRROR, JOIN = range(3)
MIRRORED = 128  # rows of W in one task

_INNER_TOL = 0.05  # of each row's lasso, relative to the change in the last sweep
_FIRST_CHANGE = 0.05
RELAXATION, _MOST_RELAXATION = 1.3, 1.8  # beyond that it amplifies the rows' errors
_DIVERGED = 1000.0  # a change that no iterate with a diagonal near 1 recovers from
_PATIENCE = 40  # sweeps without a smaller change, before a relaxed attempt is given up
_BATCH, _SMALLEST_BATCHED = 16, 200

PROGRESS = np.dtype(
    [
        # What is asked
        ("size", np.int64),
        ("budget", np.int64),  # of sweeps
        ("goal", float),  # for the change
        ("rounding", float),
        ("may_crawl", np.int64),
        # The sweeps so far, so that a descent can go on after a certificate fails
        ("n_iter", np.int64),
        ("relaxation", float),
        ("change", float),
        ("inner_tol", float),
        ("smallest", float),  # of the changes,
        ("smallest_at", np.int64),  # and its sweep
        ("has_failed", np.int64),
        ("is_crawling", np.int64),  # the rows' lassos need Newton steps
        # This sweep
        ("opening", np.int64),  # its first batch
        ("n_left", np.int64),
        ("moved", float),
        ("surplus", float),  # work on the lassos, beyond what is reasonable
        # This batch
        ("batch", np.int64),
        ("n_rows", np.int64),
        ("phase", np.int64),
    ]
)


def new_progress(relaxation: float = RELAXATION, change: float = _FIRST_CHANGE) -> np.void:
    """Return the `PROGRESS` before a first sweep. A `relaxation` of 1 is never raised."""
    progress = np.zeros(1, PROGRESS)[0]
    progress["relaxation"], progress["change"] = relaxation, change
    progress["smallest"] = math.inf
    return progress


class Batch(NamedTuple):
    """What the threads share of the batch in hand."""

    of_row: np.ndarray  # each row's last batch
    near: np.ndarray  # the last batch that held one of its neighbours
    rows: np.ndarray
    columns: np.ndarray  # for each, its new column of W,
    reports: np.ndarray  # and how far it moved and its surplus of work

    @classmethod
    def allocate(cls, size: int, dtype: np.dtype) -> "Batch":
        """Make room for up to `size` variables."""
        most = _BATCH if size >= _SMALLEST_BATCHED else 1
        of_row, near, rows = (np.zeros(length, np.int64) for length in (size, size, most))
        return cls(of_row, near, rows, padded_zeros(size, most, dtype), np.zeros((most, 2)))


@subroutine
def next_phase(block: Block, batch: Batch, at: Any) -> int:
    """Close the phase that is done, and return the number of tasks in the next; 0 at the end.

    `at` is the `PROGRESS`. The descent succeeds once W moves by at most its goal. It fails if it
    diverges, stalls, crawls or uses up its budget.
    """
    size = at.size
    if at.phase == UPDATE:
        at.phase = MIRROR
        return (size - 1) // MIRRORED + 1
    if (at.phase == MIRROR) & (at.n_rows > 1):
        at.phase = JOIN
        return 1
    for slot in range(at.n_rows):
        at.moved = larger(at.moved, smaller(batch.reports[slot, 0], math.inf))
        at.surplus += batch.reports[slot, 1]
    if at.n_left == 0 or at.moved == math.inf:
        relaxation, change = at.relaxation, at.moved
        if at.batch:
            # At the best relaxation r the change falls by r - 1 a sweep. If it is slower, raise r.
            if relaxation > 1 and at.n_iter > 1 and change > at.change * (relaxation - 1) ** 0.6:
                at.relaxation = smaller(relaxation + 0.12 * (2 - relaxation), _MOST_RELAXATION)
            if change < at.smallest:
                at.smallest, at.smallest_at = change, at.n_iter
            at.change, at.has_failed = change, change > at.goal
            at.is_crawling = at.has_failed & (at.surplus > 0) & (at.may_crawl == 0)
            has_stalled = (relaxation > 1) & (at.n_iter > at.smallest_at + _PATIENCE)
            if (at.has_failed == 0) | at.is_crawling | has_stalled | (change > _DIVERGED):
                return 0
        if at.n_iter >= at.budget:
            return 0
        at.inner_tol = larger(_INNER_TOL * smaller(at.change, _FIRST_CHANGE), at.rounding)
        at.n_iter, at.opening, at.n_left = at.n_iter + 1, at.batch + 1, size
        at.moved = at.surplus = 0.0
    at.phase = UPDATE
    at.batch += 1
    at.n_rows = _choose_rows(block, batch, at, 1 if size < _SMALLEST_BATCHED else _BATCH)
    at.n_left -= at.n_rows
    return at.n_rows


@subroutine
def _choose_rows(block: Block, batch: Batch, at: Any, most: int) -> int:
    """Take the first rows that are still due in this sweep and can go together."""
    of_row, near, rows, _, _ = batch
    number, opening, n_rows = at.batch, at.opening, 0
    j = rows[0] if number > opening else 0  # all before the last batch's first are done
    while j < at.size and n_rows < most:
        if of_row[j] < opening and near[j] != number:
            active, is_free = block.active[j], True
            for a in range(block.counts[j] if n_rows else 0):
                is_free &= of_row[active[a]] != number
            if is_free:
                rows[n_rows], of_row[j] = j, number
                n_rows += 1
                for a in range(block.counts[j] if n_rows < most else 0):
                    near[active[a]] = number
        j += 1
    return n_rows
