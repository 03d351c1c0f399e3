"""The kernel that sweeps over the rows of W, on one thread or several."""

from typing import Any

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._row_lasso import RowSpace, pass_over
from fcspectral.solvers._row_newton import MOST_VARIABLES, NewtonSpace, newton_step
from fcspectral.solvers._rows import Block, admit_violators, join_row, pack, replace_row
from fcspectral.solvers._scalars import conj, larger, smaller
from fcspectral.solvers._schedule import JOIN, MIRROR, MIRRORED, Batch, next_phase
from fcspectral.solvers._simd import combine_rows
from fcspectral.solvers._team import claim, give_way, raise_by, read
from fcspectral.solvers.jit import lean_kernel

_MAX_PASSES = 1000  # over one row's coefficients; the next sweep carries on from there
_CRAWLING = 6  # passes over a row, in units of what solving it by a Newton step costs
_OF_PIVOT = 0.005  # the loosest tolerance of a lasso in double precision
_ENTRY_TOL = 0.2  # of the lasso's; a pair that only one of its rows holds spoils the certificate

# The counters of tasks, each on a cache line of its own.
_POSTED, _FIRST_OF_PHASE, _CLAIMED, _FINISHED, DISMISSED = 0, 1, 16, 32, 48


def new_counters() -> np.ndarray:
    """Return those of one call of `descend`."""
    return np.zeros(DISMISSED + 16, np.int64)


@lean_kernel
def descend(
    whole_block: Block,
    whole_batch: Batch,
    at: Any,
    all_counters: np.ndarray,
    own_space: RowSpace,
    newton: NewtonSpace | None,
    is_leader: bool,
) -> None:
    """Claim and do tasks. The leader also posts them, until `next_phase` says that all is done.

    `at` is the `PROGRESS`. Any other thread goes on until the counter DISMISSED is raised. The
    work is spelt out here since each further level of calls is compiled all over again.
    """
    block, batch, space = bare(whole_block), bare(whole_batch), bare(own_space)
    counters, W, size = bare(all_counters), block.W, at.size
    target, fitted = space.target, space.fitted
    while not read(counters, DISMISSED):
        ticket = read(counters, _CLAIMED)
        if ticket >= read(counters, _POSTED):
            if is_leader and read(counters, _FINISHED) == ticket:
                n_tasks, counters[_FIRST_OF_PHASE] = next_phase(block, batch, at), ticket
                if n_tasks == 0:
                    break
                raise_by(counters, _POSTED, n_tasks)
            else:
                give_way()
            continue
        if not claim(counters, _CLAIMED, ticket):
            continue
        task, phase = ticket - counters[_FIRST_OF_PHASE], at.phase
        if phase == MIRROR:
            for slot in range(at.n_rows):
                j = batch.rows[slot]
                for k in range(task * MIRRORED, smaller(task * MIRRORED + MIRRORED, size)):
                    W[k, j] = batch.columns[k, slot] = conj(W[j, k])
        elif phase == JOIN:
            for slot in range(1, at.n_rows):
                j = batch.rows[slot]
                combine_rows(
                    fitted, batch.columns, block.active[j], block.beta[j], block.counts[j], slot
                )
                excess = join_row(block, j, batch.rows, fitted, slot)
                batch.reports[slot, 0] = larger(excess, batch.reports[slot, 0])
        else:
            j, tol, packed, surplus = batch.rows[task], at.inner_tol, -1, 0
            active, beta, count = block.active[j], block.beta[j], block.counts[j]
            if newton is not None:  # an error near the size of a pivot would make W indefinite
                tol = larger(smaller(tol, _OF_PIVOT * block.pivots[j]), at.rounding)
            while count > packed:
                start, packed = larger(packed, 0), count
                pack(block, space, j, start, count)
                if start == 0:
                    combine_rows(target, space.gram, space.order, beta, count, count)
                for a in range(start, count):
                    target[a] = block.S[j, active[a]] - (fitted[active[a]] if start else target[a])
                # A Newton step is taken whenever the passes have cost as much as one.
                n_passes, cost, turns = 0, 1 + count * count // 200, _MAX_PASSES
                if newton is not None and count <= MOST_VARIABLES:
                    turns = cost
                while n_passes < _MAX_PASSES:
                    spare = pass_over(space, beta, count, j + n_passes, turns, tol)
                    n_passes += turns - larger(spare, 0)
                    if spare >= 0:
                        break
                    if newton is not None and count <= MOST_VARIABLES:
                        newton_step(space, bare(newton), beta, count)
                surplus += (n_passes - _CRAWLING * (cost + 2)) * count
                combine_rows(fitted, W, active, beta, count, size)
                slack = larger(_ENTRY_TOL * tol, at.rounding)
                count = admit_violators(block, space, batch.of_row, j, size, slack)
            batch.reports[task, 0] = replace_row(block, fitted, j, size, at.relaxation)
            batch.reports[task, 1] = surplus
        raise_by(counters, _FINISHED, 1)
