"""Word errors as one line, and gather warnings."""

import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException
from yaml import YAMLError

from alpframe.registry import unknown_name
from alpframe.running.config.groups import GROUPS, NAME
from alpframe.running.config.nesting import is_nested
from alpframe.running.config.schema import UnknownKeyError
from alpframe.runtime.passwords import without_password, without_passwords

CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError)
_EXPECTED = (ValueError, OSError, MemoryError, ImportError, *CONFIG_ERRORS)
"""Errors whose message is meant for the user."""
_SUBMITIT = ("submitit.core", "submitit.local")
_EXTRAS = {
    "joblib": "joblib",
    "ray": "ray",
    "submitit_local": "slurm",
    "submitit_slurm": "slurm",
    "optuna": "optuna",
}
"""The extra that installs each of Hydra's launchers and sweepers."""


def explain(error: BaseException) -> str:
    """Word an error as one line; HYDRA_FULL_ERROR=1 also prints its traceback."""
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        sys.stderr.write(without_password("".join(traceback.format_exception(error))))
    return without_password(" ".join(_message(error).split()))


def is_requeueing(error: BaseException) -> bool:
    """Tell the exit by which submitit puts a job back in the queue from a plugin's own exit."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return isinstance(error, SystemExit) and frame.f_globals.get("__package__") in _SUBMITIT


def key_at_fault(error: BaseException) -> str | None:
    """Return the key that an error calls unknown, if it does."""
    if isinstance(error, UnknownKeyError):
        return error.key
    cause = error.__cause__
    return str(cause.full_key) if isinstance(cause, ConfigAttributeError | ConfigKeyError) else None


@contextmanager
def warnings_as_lines(show: Callable[[str], None]) -> Iterator[list[str]]:
    """Pass each distinct warning to ``show`` as one line, and collect the lines."""
    lines: list[str] = []

    def collect(message: Warning | str, *_: Any, **__: Any) -> None:
        if (line := " ".join(str(message).split())) not in lines:
            lines.append(line)
            show(line)

    with warnings.catch_warnings():
        warnings.showwarning = collect
        yield lines


def _message(error: BaseException) -> str:
    cause = error.__cause__
    if isinstance(error, MissingConfigException):
        return _missing_choice(error)
    if isinstance(error, OverrideParseException):
        word = without_passwords(error.override)
        return f"Cannot read {word!r}: write key=value, or \"key='any text'\"."
    if isinstance(error, HydraException) and isinstance(cause, OmegaConfBaseException):
        if isinstance(cause, ConfigAttributeError | ConfigKeyError):
            return _unknown_key(cause)
        return f"{error}: {_message(cause)}".lstrip(": ")
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key or 'config'}: {str(error).splitlines()[0]}"
    if type(error).__name__ == "UncompletedJobError":  # submitit raises it inside the job
        return "The job reached its time limit. Raise hydra.launcher.timeout_min."
    if isinstance(error, _EXPECTED) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error} (HYDRA_FULL_ERROR=1 shows the traceback)"


def _missing_choice(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").rpartition("/")
    if group in ("hydra/launcher", "hydra/sweeper") and name in _EXTRAS:
        return (
            f"{group}={name} needs alpframe's {_EXTRAS[name]} extra: "
            f"run pip install '.[{_EXTRAS[name]}]' in its source folder."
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
        last = str(error.full_key).rpartition(".")[2]
        inner = [f"{x}{'.NAME' * x.endswith('members')}.{last}" for x in known if is_nested(x)]
        hint = f" If it belongs to a part inside, write {' or '.join(inner)}." * bool(inner)
        return f"{owner}: {unknown_name('key', error.full_key, known)}{hint}"
    return unknown_name(
        "key", error.full_key, known if parent else [*known, "experiment", "launcher"]
    )
