"""A block in one precision, with the room and the threads that sweep it."""

from functools import partial

import numpy as np

from fcspectral.solvers._descent import DISMISSED, Progress, Team, assist, descend
from fcspectral.solvers._row_lasso import RowSpace
from fcspectral.solvers._row_newton import NewtonSpace
from fcspectral.solvers._rows import Block
from fcspectral.solvers._team import Crew


def single_precision(dtype: np.dtype) -> np.dtype:
    """Return the real or complex type of half the width."""
    return np.dtype(np.complex64 if dtype.kind == "c" else np.float32)


class Sweeper:
    """Sweeps a block of up to `size` variables. In double precision it takes Newton steps too.

    Attributes
    ----------
    block : Block
    rounding : float
        The error of an entry of W.
    """

    def __init__(self, size: int, dtype: np.dtype) -> None:
        self.block = Block.allocate(size, dtype)
        self.rounding = 2 * float(np.finfo(dtype).eps)
        self._rooms: list[tuple[RowSpace, NewtonSpace | None]] = []

    def sweep(
        self, size: int, goal: float, budget: int, progress: Progress, crew: Crew
    ) -> Progress:
        """Go on until W moves by at most `goal`, or `progress` has counted `budget` sweeps."""
        most, dtype = len(self.block.W), self.block.W.dtype
        while len(self._rooms) <= crew.n_helpers:
            newton = None if dtype == single_precision(dtype) else NewtonSpace.allocate(most, dtype)
            self._rooms.append((RowSpace.allocate(most, dtype), newton))
        (own, *others), team = self._rooms[: crew.n_helpers + 1], Team.allocate(size)
        reachable = max(goal, 4 * self.rounding)

        def lead() -> Progress:
            try:
                return descend(
                    self.block, *own, team, size, reachable, self.rounding, budget, progress
                )
            finally:
                team.board[DISMISSED] = 1

        return crew.run(lead, [partial(assist, self.block, *room, team, size) for room in others])
