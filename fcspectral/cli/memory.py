"""How the command's own process handles memory. It is process-wide, so no library call uses it."""

import ctypes
import gc
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's malloc.h
_MEGABYTE = 2**20


def put_off_garbage_collection() -> None:
    """Let the first sweep wait until a short run is over, and sweep a longer one regularly.

    Imports make many objects that live to the end; sweeping them is a tenth of a short run.
    """

    def sweep_regularly(*_: object) -> None:
        gc.set_threshold(50_000, 20, 100)
        gc.callbacks.remove(sweep_regularly)

    gc.set_threshold(700_000)
    gc.callbacks.append(sweep_regularly)


def keep_freed_memory() -> None:
    """Have glibc reuse the room of temporary arrays, where it would fault in new pages for each."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * _MEGABYTE)  # the most that glibc would come to by itself
        mallopt(_M_TRIM_THRESHOLD, 128 * _MEGABYTE)
