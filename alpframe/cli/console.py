"""What the command prints: one line for each error and warning."""

import os
import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException
from yaml import YAMLError

from alpframe.cli.choices import GROUPS, NAME
from alpframe.cli.launchers import EXTRAS
from alpframe.registry import unknown_name

EXPECTED = (
    *(ValueError, OSError, MemoryError, ImportError),
    *(HydraException, OmegaConfBaseException, YAMLError),
)
"""Errors whose message is meant for the user."""

shown_warnings: set[str] = set()
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, error: bool = False) -> None:
    """Print text that may come from a user's file, and so must not steer the terminal."""
    stream = sys.stderr if error else sys.stdout
    encoding = stream.encoding or "utf-8"
    shown = _CONTROL.sub(" ", text).encode(encoding, "replace").decode(encoding)
    try:
        stream.write(shown + "\n")  # one write keeps parallel workers' lines whole
        stream.flush()
    except BrokenPipeError:  # as after `| head`, which must not cost a sweep its jobs
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def explain(error: BaseException) -> str:
    """Word an error as one line; HYDRA_FULL_ERROR=1 also prints its traceback."""
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        traceback.print_exception(error)
    return " ".join(_message(error).split())


def warn_once(line: str) -> None:
    """Show a warning, unless an earlier job of this process did."""
    if line not in shown_warnings:
        shown_warnings.add(line)
        say(f"Warning: {line}", error=True)


@contextmanager
def warnings_as_lines() -> Iterator[list[str]]:
    """Show Python's warnings as single lines, and collect the distinct ones."""
    lines: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        warn_once(line := " ".join(str(message).split()))
        if line not in lines:
            lines.append(line)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield lines


def _message(error: BaseException) -> str:
    cause = error.__cause__
    if isinstance(error, MissingConfigException):
        return _missing_choice(error)
    if isinstance(error, OverrideParseException):
        return f"Cannot read {error.override!r}: write key=value, or \"key='any text'\"."
    if isinstance(error, HydraException) and isinstance(cause, OmegaConfBaseException):
        if isinstance(cause, ConfigAttributeError | ConfigKeyError):
            return _unknown_key(cause)
        return f"{error}: {_message(cause)}".lstrip(": ")
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key or 'config'}: {str(error).splitlines()[0]}"
    if isinstance(error, EXPECTED) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error} (HYDRA_FULL_ERROR=1 shows the traceback)"


def _missing_choice(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").rpartition("/")
    if group in ("hydra/launcher", "hydra/sweeper") and name in EXTRAS:
        return (
            f"{group}={name} needs alpframe's {EXTRAS[name]} extra: "
            f"run pip install '.[{EXTRAS[name]}]' in its source folder."
        )
    if not error.options:
        return str(error).split("Config search path")[0]
    return unknown_name("dataset" if group == "data" else group, name, error.options)


def _unknown_key(error: OmegaConfBaseException) -> str:
    section: Any = error.parent_node
    parent = str(error.full_key).rpartition(".")[0]
    known = [f"{parent}.{key}".lstrip(".") for key in section if key not in (NAME, "hydra")]
    if parent in GROUPS and NAME in section:
        owner = f"{parent}={section[NAME]}"
        if not known:
            return f"Unknown key {error.full_key!r}: {owner} has no keys."
        return f"{owner}: {unknown_name('key', error.full_key, known)}"
    return unknown_name(
        "key", error.full_key, known if parent else [*known, "experiment", "launcher"]
    )
