"""A block in one precision, with the room and the threads that sweep it."""

from functools import partial

import numpy as np

from fcspectral.solvers._descent import DISMISSED, descend, new_counters
from fcspectral.solvers._row_lasso import RowSpace
from fcspectral.solvers._row_newton import NewtonSpace
from fcspectral.solvers._rows import Block
from fcspectral.solvers._schedule import MIRROR, Batch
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
        self._batch = Batch.allocate(size, dtype)
        self._takes_newton_steps = dtype != single_precision(dtype)
        self._rooms: list[tuple[RowSpace, NewtonSpace | None]] = []

    def sweep(self, size: int, goal: float, budget: int, progress: np.void, crew: Crew) -> None:
        """Go on until W moves by at most `goal`, or `progress` has counted `budget` sweeps."""
        most, dtype = len(self.block.W), self.block.W.dtype
        while len(self._rooms) <= crew.n_helpers:
            newton = NewtonSpace.allocate(most, dtype) if self._takes_newton_steps else None
            self._rooms.append((RowSpace.allocate(most, dtype), newton))
        self._batch.of_row[:] = self._batch.near[:] = 0
        for name, value in {
            "size": size,
            "budget": budget,
            "goal": max(goal, 4 * self.rounding),
            "rounding": self.rounding,
            "may_crawl": self._takes_newton_steps,
            "has_failed": True,
            "batch": 0,
            "n_left": 0,
            "n_rows": 0,
            "phase": MIRROR,
        }.items():
            progress[name] = value
        counters, (own, *others) = new_counters(), self._rooms[: crew.n_helpers + 1]
        work = partial(descend, self.block, self._batch, progress, counters)

        def lead() -> None:
            work(*own, True)
            counters[DISMISSED] = 1

        try:
            crew.run(lead, [partial(work, *room, False) for room in others])
        finally:  # after an interrupt too, or the helpers would spin for ever
            counters[DISMISSED] = 1
