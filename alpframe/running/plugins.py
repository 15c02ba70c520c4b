"""The plugins that a job uses, and their way to a launcher's workers."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

from alpframe.registry import KINDS, available, code_digest, components, lookup, plugin_files
from alpframe.registry.digest import Code, code_of, plugins_named_by
from alpframe.running.config.nesting import kind_named
from alpframe.running.config.parts import Part
from alpframe.running.config.settings import Settings
from alpframe.running.config.slots import listed
from alpframe.running.workplace import library_versions
from alpframe.runtime.passwords import without_passwords_in_code

Named = tuple[str, str]
"""A kind and a name."""


def plugins_in_use(settings: Settings) -> dict[str, list[Named]]:
    """Return the plugins that each key draws on, with those that their code names."""
    used = {"score": [("score", name) for name in settings.general.score_names]}
    used["data"] = [("dataset", settings.names["data"])]
    for variant in settings.variants:
        for key, named in (x for part in variant.estimators.walk() for x in _named_in(part)):
            used.setdefault(key, []).append(named)
    return {key: found for key, named in used.items() if (found := _plugins(named, []))}


def plugin_origins(settings: Settings) -> dict[str, str]:
    """Return, as tags, the package and version or the file of each chosen plugin."""
    parts = [part for part in settings.estimators.walk() if not part.base]
    chosen = {part.key: (part.kind, part.name) for part in parts}
    chosen["data"] = "dataset", settings.names["data"]
    return {f"plugin.{key}": components.origin(*x) for key, x in chosen.items() if _is_plugin(x)}


def _named_in(part: Part) -> Iterator[tuple[str, Named]]:
    if not part.base:
        yield part.key, (part.kind, part.name)
    is_plugin = _is_plugin((part.kind, part.name))
    with_parts = {place.partition(".")[0] for place in part.inner}
    for key, value in part.own_values.items():
        if key in with_parts or (part.base and key not in part.given):
            continue
        if key == "metric":
            yield part.key, ("distance", value)
        elif is_plugin or kind_named(key):  # a plugin may look up any text that it is given
            for _, name in listed(value):
                yield from ((f"{part.key}.{key}", (kind, name)) for kind in KINDS)


def _plugins(candidates: Iterable[Named], found: list[Named]) -> list[Named]:
    for named in candidates:
        if _is_plugin(named) and named not in found:
            with suppress(ImportError, ValueError):  # whatever really needs it will say so
                lookup(*named)
                found.append(named)
                _plugins(plugins_named_by(*named), found)
    return found


def _is_plugin(named: Named) -> bool:
    kind, name = named
    is_known = isinstance(name, str) and name in available(kind)
    return is_known and components.origin(kind, name) != components.BUILT_IN


class TravellingPlugins:
    """Unpickling this registers the plugins in a worker, before it composes its job."""

    def __init__(self) -> None:
        self.files = plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, ""))
        self.defined_here: list[Any] = []
        """Those of a notebook or a script, which no other process can look up."""
        self.digests: dict[tuple[str, str], str | None] = {}
        """Of their code, taken once, since jobs may change the variables that it names."""
        self.code: dict[Named, Code] = {}
        """As it was when they were first used. A worker cannot read that of a notebook."""

    def pack_for(self, settings: Settings) -> None:
        """Take along what a job needs."""
        needed = {each for group in plugins_in_use(settings).values() for each in group}
        for entry in components.session_entries():
            if entry[:2] in needed - self.digests.keys():
                self.defined_here.append(entry)
                self.digests[entry[:2]] = code_digest(*entry[:2])
        self.code |= {named: code_of(*named) for named in needed - self.code.keys()}

    def descriptions(self, settings: Settings) -> dict[str, str]:
        """Return the files of a run that say what code it used, by their names."""
        used = [named for each in plugins_in_use(settings).values() for named in each]
        code = [self.code.get(named) or code_of(*named) for named in used]
        texts = {"versions.txt": library_versions(name for each in code for name in each.imports)}
        for name, text in dict.fromkeys(pair for each in code for pair in each.sources.items()):
            # Not .py, lest a folder of plugins that holds runs find each of them twice.
            names = (f"{name}{f'.{n}' * (n > 1)}.txt" for n in count(1))
            texts[next(x for x in names if x not in texts)] = without_passwords_in_code(text)
        return texts

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.files:
            os.environ[plugin_files.VARIABLE] = os.pathsep.join(map(str, self.files))
        components.adopt(self.defined_here)
