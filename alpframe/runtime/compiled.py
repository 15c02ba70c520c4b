"""The one way in which numerical loops are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Enough freedom to vectorise sums and minima. Infinities keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "nnan"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)  # type: ignore[call-overload]
    except RuntimeError:  # no writable cache folder, as in a read-only container
        return njit(**options)(function)  # type: ignore[call-overload]
