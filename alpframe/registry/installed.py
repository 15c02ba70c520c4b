"""Find the entry points of installed plugins, without importing any."""

import sys
from collections import defaultdict
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points


def installed(kind: str) -> dict[str, list[EntryPoint]]:
    """Return the entry points in the group ``alpframe.<kind>s``, by name."""
    return _scan(tuple(sys.path)).get(f"alpframe.{kind}s", {})


def origin_of(entry: EntryPoint) -> str:
    """Name the package that declares an entry point."""
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value


@lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> dict[str, dict[str, list[EntryPoint]]]:
    found: dict[str, dict[str, list[EntryPoint]]] = defaultdict(dict)
    everything = entry_points()
    for group in everything.groups:
        if group.startswith("alpframe."):
            for entry in everything.select(group=group):
                found[group].setdefault(entry.name, []).append(entry)
    return found
