"""Refuse work that cannot fit in memory before it starts."""

from pathlib import Path

import psutil

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 2**26


def available_bytes() -> int:
    """Return the memory that this process may still take, inside a container too."""
    available = psutil.virtual_memory().available
    for path in map(Path, _CGROUP_LIMITS):
        try:
            limit = int(path.read_text())
        except (OSError, ValueError):  # no such control group, or "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_floats(count: float, what: str, remedy: str) -> None:
    """Raise ``MemoryError`` unless ``count`` more floats fit."""
    needed = 8 * count
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what} needs {needed / 1e9:,.1f} GB, but {available / 1e9:,.1f} GB are free. {remedy}"
        )
