"""Refuse work that cannot fit in memory before it starts."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS = Path("/proc/self")
_ALWAYS_FITS = 2**26


class _Controller(NamedTuple):
    """The names that a version of Linux's control groups gives to its memory figures."""

    limits: tuple[str, ...]
    usage: str
    reclaimable: tuple[str, ...]


_CONTROLLERS = {
    "cgroup": _Controller(
        ("memory.limit_in_bytes",),
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
    # Above memory.high a process is not killed, but all but stopped.
    "cgroup2": _Controller(
        ("memory.max", "memory.high"),
        "memory.current",
        ("active_file", "inactive_file", "slab_reclaimable"),
    ),
}


def available_bytes() -> int:
    """Return the memory that this process may still take, under every limit that is set on it."""
    rooms = [psutil.virtual_memory().available, *_room_under_ulimit()]
    for folder, controller in _control_groups():
        rooms += _room_in_group(folder, controller)
    return max(0, min(rooms))


def require_floats(count: float, what: str, remedy: str) -> None:
    """Raise ``MemoryError`` unless ``count`` more floats fit."""
    needed = 8 * count
    if needed > _ALWAYS_FITS and needed > (available := available_bytes()):
        raise MemoryError(
            f"{what} needs {needed / 1e9:,.1f} GB, but {available / 1e9:,.1f} GB are free. {remedy}"
        )


def _room_under_ulimit() -> Iterator[int]:
    """Yield what ``ulimit -v`` and ``ulimit -d`` leave. Only Linux enforces them."""
    if sys.platform == "linux":
        process = psutil.Process()
        for kind, used in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - getattr(process.memory_info(), used)


def _control_groups() -> Iterator[tuple[Path, _Controller]]:
    """Yield the process's own group and its ancestors: Slurm and systemd set limits on those."""
    groups = {}
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _read(_PROCESS / "mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in groups:
            root, folder = mount.split()[3:5]
            # A container sees only a part of the tree, whose top is then its own group.
            inside = groups[kind].is_relative_to(root) and ".." not in groups[kind].parts
            own = groups[kind].relative_to(root) if inside else PurePosixPath()
            yield from ((Path(folder, group), _CONTROLLERS[kind]) for group in (own, *own.parents))


def _room_in_group(folder: Path, controller: _Controller) -> list[int]:
    """Return each limit less what the group's processes hold, cached files aside."""
    limits = [int(text) for name in controller.limits if (text := _read(folder / name)).isdigit()]
    if not limits:  # no such file, or "max"
        return []
    figures = dict(line.split()[:2] for line in _read(folder / "memory.stat").splitlines())
    if inherited := figures.get("hierarchical_memory_limit"):  # from ancestors out of sight
        limits.append(int(inherited))
    usage = int(_read(folder / controller.usage) or psutil.Process().memory_info().rss)
    held = usage - sum(int(figures.get(name, 0)) for name in controller.reclaimable)
    return [limit - max(0, held) for limit in limits]


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape").strip()
    return ""
