"""The one way in which numerical loops are compiled, cached and timed."""

import pickle
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

from numba import njit
from numba.core import caching, event

from alpframe.runtime.fingerprint import fingerprint

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Enough freedom to vectorise sums and minima. Infinities keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "nnan"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # nothing calls through a C pointer, and it slows compiling
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    dispatcher = njit(**_OPTIONS)(function)
    if (cache := _cache_for(function)) is not None:
        dispatcher._cache = cache  # where cache=True puts numba's own
    return dispatcher


def cache_problem() -> str | None:
    """Return a note for the user if compiled code cannot be kept between runs."""
    if _cache_for(compiled) is not None:
        return None
    return (
        "No folder for compiled code is writable, so every run compiles it anew. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )


def compile_seconds() -> float:
    """Return the wall time that this process has spent compiling, or loading compiled code."""
    return _clock.seconds


class _Cache(caching.FunctionCache):
    """numba watches only a function's own file, but compiles in helpers and constants too.

    With its own cache, an edit or a ``git pull`` that changed ``kernels/exponential.py`` left the
    old code running inside the loops of ``kernels/fused.py``, without a word.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (AttributeError, ImportError, EOFError, pickle.UnpicklingError):
            self.flush()  # damaged, or it names an argument's class that has since been renamed
            return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        # Taken at the first call: on import, the helpers further down the file do not exist yet.
        return fingerprint(self._py_func, _OPTIONS)


def _cache_for(function: Callable[..., Any]) -> _Cache | None:
    try:
        return _Cache(function)
    except RuntimeError:  # no writable folder, as in a read-only container
        return None


class _Clock(event.Listener):
    """Runs while any thread holds or awaits numba's compiler, so no second counts twice."""

    def __init__(self) -> None:
        self.seconds = self._since = 0.0
        self._holders, self._lock = 0, threading.Lock()

    def on_start(self, _: Any) -> None:
        with self._lock:
            if not self._holders:
                self._since = time.perf_counter()
            self._holders += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            if self._holders == 1:
                self.seconds += time.perf_counter() - self._since
            self._holders = max(self._holders - 1, 0)  # it may have begun before this import


_clock = _Clock()
event.register("numba:compiler_lock", _clock)
