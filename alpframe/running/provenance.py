"""What decides a job's result, as the parameters by which runs are matched and compared."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from alpframe.registry import available, code_digest
from alpframe.registry.components import BUILT_IN, origin
from alpframe.running import models
from alpframe.running.config import choices
from alpframe.running.config.effects import Effects
from alpframe.running.config.groups import GROUPS, KIND, NAME
from alpframe.running.config.settings import General, Settings, Tracking
from alpframe.tracking import Record
from alpframe.tracking.record import VERSION, fingerprint, flatten
from alpframe.tracking.run_folder import file_digest
from alpframe.version import __version__

_INCIDENTAL = ("n_jobs", "resume", "figure_format", "data.guard_csv", "task.reference")
_WORDS = {"null": None, "true": True, "false": False}

Digests = Mapping[tuple[str, str], str | None]
"""Of plugins' code, by kind and name, where they are known ahead."""


def params(settings: Settings, digests: Digests) -> dict[str, str]:
    """Return the flattened config with the versions of its code, less the incidental keys."""
    found = _comparable(flatten(settings.describe()))
    if settings.general.model and (path := models.local_file(settings.general.model)):
        found["model_digest"] = file_digest(path)
    if not settings.streams:
        found |= _code_digests(settings, digests)
    return found | {VERSION: __version__}


def plugin_origins(settings: Settings) -> dict[str, str]:
    """Return, as tags, the package and version or the file of each chosen plugin."""
    plugins = [group for group in KIND if _is_plugin(group, settings.names[group])]
    return {f"plugin.{group}": origin(KIND[group], settings.names[group]) for group in plugins}


def components_in_use(settings: Settings) -> dict[str, list[tuple[str, str]]]:
    """Return the kind and name of every registered component that each group draws on."""
    used = {"score": [("score", name) for name in settings.general.score_names]}
    for group, kind in KIND.items():
        metric = settings.values[group].get("metric", "")
        used[group] = [(kind, settings.names[group]), ("distance", metric)]
    used["embedder"].append(("extender", settings.values["embedder"].get("extender", "")))
    return {
        group: [(kind, name) for kind, name in pairs if name in available(kind)]
        for group, pairs in used.items()
    }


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
    found = {}
    for group, used in components_in_use(settings).items():
        digests = [*filter(None, (known.get(each) or code_digest(*each) for each in used))]
        if digests and group != "data":  # a dataset's code shows in the digest of the data
            found[f"{group}.code_digest"] = fingerprint(digests)[:8]
    return found
