"""Keep what was read from files, so that a sweep reads each of them once."""

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

Loaded = TypeVar("Loaded")

_BUDGET_BYTES = 2**30
_entries: dict[Hashable, tuple[Any, int]] = {}


def cached(
    paths: Iterable[Path], settings: Hashable, load: Callable[[], Loaded], size: Callable[..., int]
) -> Loaded:
    """Return ``load()``, or its earlier result if the files and settings are unchanged."""
    key = (tuple(map(_stamp, paths)), settings)
    entry = _entries.pop(key, None)
    if entry is None:
        loaded = load()
        entry = loaded, size(loaded)
    while _entries and entry[1] + sum(n_bytes for _, n_bytes in _entries.values()) > _BUDGET_BYTES:
        del _entries[next(iter(_entries))]
    _entries[key] = entry
    return entry[0]


def clear() -> None:
    """Forget all that was read."""
    _entries.clear()


def _stamp(path: Path) -> tuple:
    if not path.exists():
        return (path,)  # loading it will say what is wrong
    status = path.stat()
    stamp = path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if not path.is_file():
        return stamp
    with path.open("rb") as stream:  # a small file can change twice within one tick of the clock
        return *stamp, hash(stream.read(2**16))
