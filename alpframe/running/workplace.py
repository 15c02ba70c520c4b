"""The state of the code that a run used: the working folder's commit, and the libraries."""

import re
import subprocess
import sys
from collections.abc import Iterable

from alpframe.tracking.record import GIT_COMMIT, GIT_DIRTY
from alpframe.tracking.store import versions

_GIT_SECONDS = 10  # a huge tree on a network disk must not hold up a run
_STATUS = ("git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "-uno")


def git_state() -> dict[str, str]:
    """Return the commit, and whether tracked files differ from it; nothing outside a repository."""
    try:
        status = subprocess.run(_STATUS, capture_output=True, timeout=_GIT_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return {}
    if not (commit := re.search(rb"^# branch\.oid (\w+)$", status.stdout, re.MULTILINE)):
        return {}
    is_dirty = any(not line.startswith(b"#") for line in status.stdout.splitlines())
    return {GIT_COMMIT: commit[1].decode(), GIT_DIRTY: str(is_dirty).lower()}


def library_versions(modules: Iterable[str]) -> str:
    """List alpframe's libraries, and those that these loaded modules belong to."""
    found = dict(versions())
    for name in sorted(set(modules) - sys.stdlib_module_names - {"sklearn", "hydra"}):
        if isinstance(version := getattr(sys.modules.get(name), "__version__", None), str):
            found.setdefault(name, version)
    return "".join(f"{name} {version}\n" for name, version in found.items())
