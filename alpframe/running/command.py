"""The one line that repeats a run."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from alpframe.registry import components, plugin_files
from alpframe.running import models
from alpframe.running.config.groups import GROUPS, STOCK, TUNE, WRAP
from alpframe.running.config.implied import implied
from alpframe.running.config.nesting import dotted, is_nested
from alpframe.running.config.quoting import key_of, written
from alpframe.running.config.settings import Settings
from alpframe.running.plugins import plugins_in_use
from alpframe.runtime.passwords import HIDDEN, is_secret, without_passwords
from alpframe.tracking import connection

_PATH_KEY = re.compile(r"^model$|[._](path|file|folder|dir)$")
_UNSET = object()


def of_job(settings: Settings) -> str:
    """Return the command for a job's resolved keys, so that it needs no config file or folder."""
    values = {key: x for key, x in dotted(settings.describe()).items() if key != "resume"}
    defaults = settings.defaults()
    words = [
        f"{_prefix(key, value, defaults)}{key}={_written(key, value)}"
        for key, value in _needed(values, STOCK | defaults).items()
    ]
    if settings.general.model and not models.local_file(settings.general.model):
        uri = connection.resolve(settings.tracking.uri)  # the store that has the model
        words.append(f"tracking.uri={_written('uri', uri)}")
    return _line(words, [settings])


def of_sweep(words: Iterable[str], jobs: list[Settings]) -> str:
    """Return the command as it was typed, whose patterns and files are those of this folder."""
    line = _line(["-m", *map(without_secrets, words)], jobs)
    return f"cd {shlex.quote(str(Path.cwd()))} && {line}"


def without_secrets(word: str) -> str:
    """Hide a password in ``key=value``."""
    key, _, value = word.partition("=")
    is_text = value not in ("null", "true", "false")
    return f"{key}={HIDDEN}" if is_text and is_secret(key_of(word)) else without_passwords(word)


def _needed(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that must be given, each of which may change the defaults of others."""
    # The extender is named for the reader's sake. For a map, naming it would change defaults.
    given = {"extender": values["extender"]} if values["task"] in ("fit", "extend") else {}
    order = sorted(values, key=lambda key: key not in ("task", "data.path"))
    while True:
        usual = {**defaults, **implied(given), **given}
        key = next((key for key in order if not _same(values[key], usual.get(key, _UNSET))), None)
        if key is None:
            return {key: given[key] for key in sorted(given, key=_place)}
        given[key] = values[key]


def _place(key: str) -> tuple[int, str]:
    heads = (*GROUPS, WRAP, TUNE, head := key.partition(".")[0])
    return heads.index(head), key


def _same(value: Any, other: Any) -> bool:
    return value is other or written(_plain(value)) == written(_plain(other))


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, PurePath) else value


def _prefix(key: str, value: Any, defaults: Mapping[str, Any]) -> str:
    """Hydra wants a plus before a key that its config lacks."""
    is_there = key in GROUPS or is_nested(key) or (key in defaults and not isinstance(value, dict))
    return "" if is_there else "+"


def _written(key: str, value: Any) -> str:
    if isinstance(value, str) and is_secret(key):
        return written(HIDDEN)
    if isinstance(value, PurePath) or (isinstance(value, str) and _PATH_KEY.search(key)):
        path = Path(os.path.expanduser(value))  # noqa: PTH111
        value = str(path.absolute() if value and os.path.exists(path) else value)  # noqa: PTH110
    return written(without_passwords(value), plainly=True).replace("${", r"\${")


def _line(words: list[str], jobs: list[Settings]) -> str:
    used = {named for job in jobs for each in plugins_in_use(job).values() for named in each}
    files = plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, ""))
    line = " ".join(["alpframe", *map(_for_the_shell, words)])
    if any(Path(components.origin(*named)) in files for named in used):
        places = filter(None, os.environ[plugin_files.VARIABLE].split(os.pathsep))
        setting = os.pathsep.join(str(Path(place).expanduser().resolve()) for place in places)
        line = f"{plugin_files.VARIABLE}={shlex.quote(setting)} {line}"
    lacking = [
        f"the {kind} {name} was defined in Python, and must be registered again"
        for kind, name, _ in components.session_entries()
        if (kind, name) in used
    ]
    if any(HIDDEN in word for word in words):
        lacking.append(f"{HIDDEN} stands for a password")
    if any(job.held for job in jobs):
        lacking.insert(0, "the data were in memory, and must be passed again as data= in Python")
    return f"{line}  # This alone cannot repeat it: {'; '.join(lacking)}." if lacking else line


def _for_the_shell(word: str) -> str:
    """Put Hydra's own single quotes inside double ones, where that is safe."""
    is_safe = "'" in word and not set(word) & set('"$`\\!')
    return f'"{word}"' if is_safe else shlex.quote(word)
