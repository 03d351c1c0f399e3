"""Sweeps over the rows of W, by one thread or several."""

from typing import NamedTuple

import numpy as np

from fcspectral.solvers._bare import bare
from fcspectral.solvers._batches import join_rows, mirror, plan_batch
from fcspectral.solvers._row_lasso import RowSpace, pass_over
from fcspectral.solvers._row_newton import MOST_VARIABLES, NewtonSpace, newton_step
from fcspectral.solvers._rows import Block, admit_violators, pack, replace_row
from fcspectral.solvers._scalars import larger, smaller
from fcspectral.solvers._simd import combine_rows
from fcspectral.solvers._team import claim, give_way, raise_by, read
from fcspectral.solvers.jit import kernel, subroutine

_MAX_PASSES = 1000  # over one row's coefficients; the next sweep carries on from there
_INNER_TOL = 0.05  # of each row's lasso, relative to the change in the last sweep
_ADMIT = 0.01
_FIRST_CHANGE = 0.05
_FIRST_RELAXATION, _MOST_RELAXATION = 1.3, 1.8  # beyond that it amplifies the rows' errors
_DIVERGED = 1000.0  # a change that no iterate with a diagonal near 1 recovers from
_PATIENCE = 40  # sweeps without a smaller change, before a relaxed attempt is given up
_CRAWLING = 6.0  # passes over a row, in units of a Newton step's cost
_BATCH, _SMALLEST_BATCHED = 16, 200
_MIRRORED = 128  # rows of W in one task

# The leader's notice board. The counters of tasks each have a cache line.
_POSTED, _CLAIMED, _FINISHED, DISMISSED = 0, 16, 32, 48
_FIRST_TASK, _N_ROWS, _IS_MIRRORING = 1, 2, 3


class Team(NamedTuple):
    """What the threads of one descent share."""

    board: np.ndarray
    settings: np.ndarray  # the tolerance of the rows, and the relaxation
    batches: np.ndarray  # each row's last batch
    near: np.ndarray  # the last batch that held one of its neighbours
    rows: np.ndarray  # of this batch,
    reports: np.ndarray  # and for each how far it moved, and how many passes were too many

    @classmethod
    def allocate(cls, size: int) -> "Team":
        """Make one for a single call of `descend`."""
        board, batches, near, rows = (np.zeros(n, np.int64) for n in (64, size, size, _BATCH))
        return cls(board, np.zeros(3), batches, near, rows, np.zeros((_BATCH, 2)))


class Progress(NamedTuple):
    """How far a descent has come, so that it can go on after a certificate fails."""

    relaxation: float
    n_iter: int = 0
    change: float = _FIRST_CHANGE
    inner_tol: float = np.inf
    smallest: float = np.inf  # of the changes so far,
    smallest_at: int = 0  # and its sweep
    has_failed: bool = False
    is_crawling: bool = False  # the rows' lassos need Newton steps

    @classmethod
    def start(cls, relax: bool) -> "Progress":
        """Before the first sweep, with or without over-relaxation."""
        return cls(_FIRST_RELAXATION if relax else 1.0)


@kernel
def descend(
    whole_block: Block,
    own_space: RowSpace,
    newton: NewtonSpace | None,
    whole_team: Team,
    size: int,
    goal: float,
    rounding: float,
    budget: int,
    progress: Progress,
) -> Progress:
    """Sweep until W moves by at most `goal`; fail if it diverges, stalls or uses up `budget`.

    Without `newton` it also fails as soon as the rows are found to need it.
    """
    block, space, team, room = bare(whole_block), bare(own_space), bare(whole_team), bare(newton)
    board, _, batches, near, rows, reports = team
    relaxation, n_iter, change, inner_tol, smallest, smallest_at, _, is_crawling = progress
    relax, has_failed, batch = relaxation > 1, True, 0
    most = _BATCH if size >= _SMALLEST_BATCHED else 1
    while has_failed and n_iter < budget:
        n_iter += 1
        inner_tol = larger(_INNER_TOL * smaller(change, _FIRST_CHANGE), rounding)
        team.settings[2] = larger(_ADMIT * smaller(change, _FIRST_CHANGE), rounding)
        team.settings[0], team.settings[1] = inner_tol, relaxation
        last, change, surplus, opening, n_left = change, 0.0, 0.0, batch + 1, size
        while n_left and change < np.inf:
            batch += 1
            n_rows = plan_batch(block, batches, near, rows, most, size, opening, batch)
            n_left -= n_rows
            for is_mirroring in range(2):
                n_tasks = (size - 1) // _MIRRORED + 1 if is_mirroring else n_rows
                board[_FIRST_TASK], board[_N_ROWS] = board[_POSTED], n_rows
                board[_IS_MIRRORING] = is_mirroring
                raise_by(board, _POSTED, n_tasks)
                _take_tasks(block, space, room, team, size)
                while read(board, _FINISHED) < board[_POSTED]:
                    give_way()
                if not is_mirroring:
                    change = larger(change, join_rows(block, rows, n_rows, team.settings[2]))
            for slot in range(n_rows):
                change = larger(change, smaller(reports[slot, 0], np.inf))
                surplus += reports[slot, 1]
        # At the best relaxation r the change falls by r - 1 a sweep. If it is slower, raise r.
        if relax and n_iter > 1 and change > last * (relaxation - 1) ** 0.6:
            relaxation = smaller(relaxation + 0.12 * (2 - relaxation), _MOST_RELAXATION)
        if change < smallest:
            smallest, smallest_at = change, n_iter
        is_crawling = newton is None and surplus > 0 and change > goal
        if is_crawling or change > _DIVERGED or (relax and n_iter > smallest_at + _PATIENCE):
            break
        has_failed = change > goal
    return Progress(
        relaxation, n_iter, change, inner_tol, smallest, smallest_at, has_failed, is_crawling
    )


@kernel
def assist(
    block: Block, space: RowSpace, newton: NewtonSpace | None, whole_team: Team, size: int
) -> None:
    """Take tasks from a `descend` on another thread, until the board says DISMISSED."""
    team = bare(whole_team)
    while not read(team.board, DISMISSED):
        _take_tasks(bare(block), bare(space), bare(newton), team, size)
        give_way()


@subroutine
def _take_tasks(
    block: Block, space: RowSpace, newton: NewtonSpace | None, team: Team, size: int
) -> None:
    """Claim and do tasks until none is left: to update a row, or to mirror part of a batch."""
    board = team.board
    while True:
        ticket = read(board, _CLAIMED)
        if ticket >= read(board, _POSTED):
            break
        if not claim(board, _CLAIMED, ticket):
            continue
        task = ticket - board[_FIRST_TASK]
        if board[_IS_MIRRORING]:
            start = task * _MIRRORED
            mirror(block.W, team.rows, board[_N_ROWS], start, smaller(start + _MIRRORED, size))
        else:
            j, tol = team.rows[task], team.settings[0]
            active, beta, count, solved = block.active[j], block.beta[j], block.counts[j], -1
            surplus = 0.0
            while count > solved:
                pack(block, space, j, larger(solved, 0), count)
                if solved < 0:
                    combine_rows(space.target, space.gram, space.order, beta, count, count)
                for a in range(larger(solved, 0), count):
                    fitted = space.target[a] if solved < 0 else space.fitted[active[a]]
                    space.target[a] = block.S[j, active[a]] - fitted
                # A Newton step is taken whenever the passes have cost as much as one.
                cost, turns = K1 + count * count // K2, _MAX_PASSES
                if newton is not None:
                    turns = cost if count <= MOST_VARIABLES else _MAX_PASSES
                n_passes = 0
                while n_passes < _MAX_PASSES:
                    spare = pass_over(space, beta, count, j + n_passes, turns, tol)
                    n_passes += turns - larger(spare, 0)
                    if spare >= 0:
                        break
                    if newton is not None and count <= MOST_VARIABLES:
                        newton_step(space, newton, beta, count)
                surplus += (n_passes - _CRAWLING * (cost + 2)) * count
                combine_rows(space.fitted, block.W, active, beta, count, size)
                solved, count = (
                    count,
                    admit_violators(block, space, team.batches, j, size, team.settings[2]),
                )
            team.reports[task, 0] = replace_row(block, space.fitted, j, size, team.settings[1])
            team.reports[task, 1] = surplus
        raise_by(board, _FINISHED, 1)


K1, K2 = 1, 200
