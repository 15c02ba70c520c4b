"""What decides a job's result, as the parameters by which runs are matched and compared."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from alpframe.registry import code_digest
from alpframe.registry.components import BUILT_IN, origin
from alpframe.running import models
from alpframe.running.config import choices
from alpframe.running.config.effects import Effects
from alpframe.running.config.groups import GROUPS, KIND, NAME, TUNE, WRAP
from alpframe.running.config.nesting import under
from alpframe.running.config.quoting import written
from alpframe.running.config.settings import Settings
from alpframe.running.config.top_level import General, Tracking
from alpframe.running.plugins import plugins_in_use
from alpframe.tracking import Record
from alpframe.tracking.record import VERSION, fingerprint, flatten
from alpframe.tracking.run_folder import file_digest
from alpframe.version import __version__

_INCIDENTAL = ("n_jobs", "resume", "figure_format", "data.guard_csv", "task.reference")
_TUNED = "tuned"
_WORDS = {"null": None, "true": True, "false": False}

Digests = Mapping[tuple[str, str], str | None]
"""Of plugins' code, by kind and name, where they are known ahead."""


def params(settings: Settings, digests: Digests) -> dict[str, str]:
    """Return the flattened config with the versions of its code, less the incidental keys."""
    found = _comparable(flatten(settings.describe()))
    found |= {key: text for key, text in _lists_as_typed(settings).items() if key in found}
    found = _with_tuned(found, settings)
    if settings.general.model and (path := models.local_file(settings.general.model)):
        found["model_digest"] = file_digest(path)
    if not settings.streams:
        found |= _code_digests(settings, digests)
    return found | {VERSION: __version__}


def with_current_keys(record: Record) -> Record:
    """Give a stored run the config keys that it lacks: a key's default acts as its absence did."""
    if not all(group in record.params for group in GROUPS):
        return record
    defaults = _default_params(*(record.params[group] for group in GROUPS))
    return replace(record, params=_comparable(defaults | record.params))


def with_effects(record: Record) -> Record:
    """Work out the keys without effect, for a stored run whose tags do not list them."""
    if record.ineffective or not all(group in record.params for group in GROUPS):
        return record
    names = {group: record.params[group] for group in GROUPS}
    settings = Settings(General(), Tracking(), names, {group: {} for group in GROUPS})
    for name, text in record.params.items():
        group, dot, key = name.partition(".")
        if dot and group in GROUPS:
            settings.values[group][key] = _WORDS.get(text, text)
    with suppress(ValueError, ImportError):  # a plugin that is not installed here
        return replace(record, ineffective=Effects(settings).ineffective)
    return record


@cache
def _default_params(*names: str) -> dict[str, str]:
    config: dict[str, Any] = {}
    for group, name in zip(GROUPS, names, strict=True):
        with suppress(ValueError, ImportError):  # a plugin that is not installed here
            keys = choices.shared_keys(group, name)
            config[group] = {NAME: name, **{key: spec.default for key, spec in keys.items()}}
            if not _is_plugin(group, name):
                config[group] |= choices.defaults(group, name)
    return flatten(config | vars(General()))


def _is_plugin(group: str, name: str) -> bool:
    return group in KIND and origin(KIND[group], name) not in ("", BUILT_IN)


def _comparable(params: dict[str, str]) -> dict[str, str]:
    found = {key: value for key, value in params.items() if key not in _INCIDENTAL}
    if found.get("data.standardize") == "auto" and found.get("task") != "embed":
        found["data.standardize"] = "true"
    return found


def _code_digests(settings: Settings, known: Digests) -> dict[str, str]:
    return {
        f"{key}.code_digest": fingerprint([known.get(x) or code_digest(*x) for x in used])[:8]
        for key, used in plugins_in_use(settings).items()
        if key.partition(".")[0] != "data"  # a dataset's code shows in the digest of the data
    }


def _with_tuned(found: dict[str, str], settings: Settings) -> dict[str, str]:
    """Give a tuned key no value that may not be used, nor a tuned component its defaults."""
    if not settings.grid.values:
        return found
    usual, starts = flatten(settings.defaults()), tuple(f"{key}." for key in settings.grid.values)
    found = {k: x for k, x in found.items() if not (k.startswith(starts) and x == usual.get(k))}
    return found | dict.fromkeys(settings.grid.values, _TUNED)


def _lists_as_typed(settings: Settings) -> dict[str, str]:
    """Spell the lists of components as the command does, since methods are named by them."""
    lists = {WRAP: settings.general.wrap} | under(TUNE, settings.grid.values)
    for part in settings.estimators.walk():
        held = {place.partition(".")[0] for place in part.inner} - part.inner.keys()
        lists |= {f"{part.key}.{key}": part.value(key) for key in held}
    return {key: written(x, plainly=True) for key, x in lists.items() if not isinstance(x, str)}
