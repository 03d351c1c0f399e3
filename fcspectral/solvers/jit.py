"""The one way in which this project compiles a function."""

import contextlib
import logging
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

logger = logging.getLogger("fcspectral")

_OPTIONS: dict[str, Any] = {
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # never used, and slow to compile
}


# For code that brings its own vectors, and has chosen the order of its operations.
_IN_ORDER: dict[str, Any] = {"fastmath": {"contract"}}


def _internal(module: str, name: str) -> Any:
    """A part of numba that it does not promise to keep, or None. Each use has a fallback."""
    return getattr(sys.modules.get(f"numba.core.{module}"), name, None)


_FunctionCache = _internal("caching", "FunctionCache")
_UNCOUNTED = {"_nrt": False} if hasattr(_internal("cpu", "CPUTargetOptions"), "_nrt") else {}


class _CompileNotice(event.Listener):
    """Explains the first pause for compilation. Loading from the cache raises no event.

    numba compiles under a lock of its own, so threads cannot make it speak twice.
    """

    def __init__(self) -> None:
        self.kernels: set[Callable[..., Any]] = set()
        self.uncached: set[Callable[..., Any]] = set()
        self._said_compiling = self._said_unsaved = False

    def on_start(self, event: event.Event) -> None:
        dispatcher = event.data["dispatcher"]
        if dispatcher in self.kernels and not self._said_compiling:
            self._said_compiling = True
            logger.info("Compiling numerical kernels, which takes some seconds on first use.")
        if dispatcher in self.uncached:
            self.say_unsaved("no cache folder is writable")

    def on_end(self, event: event.Event) -> None:
        """Nothing to add."""

    def say_unsaved(self, cause: object) -> None:
        if not self._said_unsaved:
            self._said_unsaved = True
            logger.warning(
                "The compiled kernels cannot be kept (%s), so every run compiles them again. "
                "Set NUMBA_CACHE_DIR to a writable folder.",
                cause,
            )


_notice = _CompileNotice()
event.register("numba:compile", _notice)


class _ForgivingCache(_FunctionCache or object):  # type: ignore[misc]
    """A cache whose faults cost a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a truncated file can fail to load in any way
            with contextlib.suppress(OSError):
                self.flush()
            return None
        # Two processes that save at the same moment can leave the index naming the wrong file.
        return found if found is not None and found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _notice.say_unsaved(error)


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile `function` on its first call, keep it on disk if possible, and release the GIL.

    Division by zero gives infinity or NaN as in NumPy, and sums may be reordered. numba renews a
    cached kernel only when the kernel's own file changes, so delete ``__pycache__`` after editing
    a function that kernels in other files call.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled: Any = numba.njit(nogil=True, **_OPTIONS | options)(function)
    try:
        if _FunctionCache and hasattr(compiled, "_cache"):
            compiled._cache = _ForgivingCache(function)
        else:
            compiled = numba.njit(nogil=True, cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # numba found no writable folder
        _notice.uncached.add(compiled)
    _notice.kernels.add(compiled)
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that compiles sooner: it neither allocates, returns an array nor reorders sums."""
    return kernel(function, **_UNCOUNTED, **_IN_ORDER)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let kernels call `function`, which must neither allocate nor return an array.

    It has no Python entry point and counts no references, so it is quicker than a kernel both
    to compile and to call.
    """
    return register_jitable(**_UNCOUNTED, **_OPTIONS | _IN_ORDER)(function)
