"""Repeat a run from the config.yaml in its folder."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from alpframe.running.config.groups import GROUPS, NAME
from alpframe.running.config.nesting import dotted, names_parts, without_keys_of
from alpframe.running.config.quoting import key_of, written

_PATHS = ("data.path", "data.test_path", "model")


def saved_config(folder: Path) -> dict[str, Any] | None:
    """Return the config of the run that wrote ``folder``, or None for any other folder."""
    config = _read(folder / "config.yaml")
    if all(isinstance(config.get(group), dict) and NAME in config[group] for group in GROUPS):
        return None if "defaults" in config else config
    if not config and any((folder / name).exists() for name in ("multirun.yaml", "comparison.csv")):
        raise ValueError(
            f"{folder} holds a sweep. Give the folder of one of its jobs to repeat that job."
        )
    return None


def repeating(config: dict[str, Any], folder: Path, overrides: list[str]) -> list[str]:
    """Return the overrides that make ``config`` again, with the user's own in their place.

    Where the user chooses another component, that one starts from its defaults.
    """
    changed = {key_of(line): line for line in overrides}
    values = dotted(config)
    for key, line in changed.items():
        if key in GROUPS or names_parts(key):
            values = without_keys_of(key, values, re.split(r"[=,\[\]'\"]", line)[1:])
    values.pop("resume", None)
    if "***" in str(values.get("tracking.uri")):  # saved without its password
        del values["tracking.uri"]
    for key in _PATHS:
        if isinstance(values.get(key), str):
            values[key] = _found(values[key], folder)
    lines = [
        f"{key}={value}" if key in GROUPS else f"++{key}={written(value)}"
        for key, value in values.items()
        if key not in changed
    ]
    return [*lines, *overrides]


def saved_digest(folder: Path) -> str:
    """Return the digest of the data that the run in ``folder`` read, if it is known."""
    try:
        return json.loads((folder / "run.json").read_text(encoding="utf-8"))["digest"]
    except (OSError, ValueError, KeyError):
        return ""


def _found(path: str, folder: Path) -> str:
    """Look for a file that is not here in the folder where the run started."""
    hydra = _read(folder / ".hydra/hydra.yaml") or _read(folder / "hydra.yaml")
    there = Path(hydra.get("hydra", {}).get("runtime", {}).get("cwd", "."), path)
    return str(there) if there.exists() and not Path(path).exists() else path


def _read(path: Path) -> dict[str, Any]:
    content = yaml.safe_load(path.read_text(encoding="utf-8")) if path.is_file() else None
    return content if isinstance(content, dict) else {}
