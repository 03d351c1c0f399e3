"""Sharing a kernel's work among threads, in tasks that last microseconds.

A leader posts tasks, and whichever thread is free claims the next. The leader waits only for tasks
that have been claimed, so a helper that gets no core costs little. Which thread does a task never
changes a result.
"""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fcspectral.solvers._bare import address, intrinsic

Answer = TypeVar("Answer")

_SMALLEST_SHARED = 500  # variables; below it, passing W between caches undoes the gain
_MOST_THREADS = 4  # a batch of rows has work for no more
_running: set["Crew"] = set()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class Crew:
    """The calling thread, and as a context manager the helpers that it may use.

    Their limit is that of NumPy's BLAS, which ``OMP_NUM_THREADS`` and threadpoolctl set. Fits that
    run side by side share it. A problem of a small `size` gets none.
    """

    def __init__(self, size: int) -> None:
        self._size, self.n_helpers = size, 0
        self._pool: ThreadPoolExecutor | None = None

    def __enter__(self) -> "Crew":
        _running.add(self)
        if self._size >= _SMALLEST_SHARED:
            # The largest, since some packages bring a BLAS that has no threads.
            limit = max((pool["num_threads"] for pool in _blas().info()), default=1)
            self.n_helpers = max(min(limit // len(_running), _MOST_THREADS) - 1, 0)
            self._pool = ThreadPoolExecutor(self.n_helpers) if self.n_helpers else None
        return self

    def __exit__(self, *_: object) -> None:
        _running.discard(self)
        if self._pool is not None:
            self._pool.shutdown()
        self._pool, self.n_helpers = None, 0

    def run(self, own: Callable[[], Answer], others: Sequence[Callable[[], object]]) -> Answer:
        """Call `own` while the helpers call the `others`, and wait for all."""
        futures = [self._pool.submit(other) for other in others] if self._pool else []
        answer = own()
        for future in futures:
            future.result()
        return answer


def _counter(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return address(context, builder, args[0], [(args[1], signature.args[1])])


@intrinsic
def read(_: Any, counters: Any, index: Any) -> Any:
    """Return a counter, and see whatever was written before it was raised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, args), "acquire", 8)

    return types.int64(counters, index), generate


@intrinsic
def raise_by(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to a counter in one step."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _counter(context, builder, signature, args)
        return builder.atomic_rmw("add", pointer, args[2], "acq_rel")

    return types.int64(counters, index, types.int64), generate


@intrinsic
def claim(_: Any, counters: Any, index: Any, ticket: Any) -> Any:
    """Raise a counter by one if it still equals `ticket`, and say whether it did."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, ticket = _counter(context, builder, signature, args), args[2]
        swap = builder.cmpxchg(
            pointer, ticket, builder.add(ticket, ticket.type(1)), "acq_rel", "acquire"
        )
        return builder.extract_value(swap, 1)

    return types.boolean(counters, index, types.int64), generate


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have this core, if one is waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if sys.platform != "win32":
            kind = ir.FunctionType(ir.IntType(32), [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.void(), generate
