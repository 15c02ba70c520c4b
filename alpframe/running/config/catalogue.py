"""Every task and component that can be chosen, by the key that chooses it."""

import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

from alpframe.registry import KINDS, describe
from alpframe.registry.components import BUILT_IN
from alpframe.running.config import choices
from alpframe.running.config.groups import GROUPS, KIND, OWN, WRAP
from alpframe.running.config.nesting import kind_named
from alpframe.running.config.parts import Part, wrappers

_CHOSEN_BY = {"distance": "kernel.metric", "score": "scores"}


class Choice(NamedTuple):
    """One value of a key."""

    name: str
    summary: str
    origin: str
    part: Part | None = None
    """With nothing given, if it has keys."""
    error: str | None = None

    def defaults(self) -> dict[str, Any]:
        """Return its keys at every depth, less those that every dataset has."""
        if not self.part:
            return {}
        shared = choices.shared_keys("data", self.name) if self.part.kind == "data" else {}
        return {key: x for key, x in self.part.defaults().items() if key not in shared}


def catalogue() -> dict[str, list[Choice]]:
    """Import every component, and return them all."""
    found = {group: [*_choices(group, group)] for group in GROUPS}
    usable = [each for each in found["extender"] if not each.error]
    found[WRAP] = [
        each._replace(part=wrappers(each.name, {})[0])
        for each in usable
        if choices.holds_extender("extender", each.name)
    ]
    for kind in [kind for kind in KINDS if kind not in KIND.values()]:
        key = _CHOSEN_BY.get(kind, f"extender.{kind}")
        found[key] = [*_choices(kind, key)]
    return found


def _choices(kind: str, key: str) -> Iterator[Choice]:
    for each in describe(KIND.get(kind, kind)) if kind != "task" else ():
        choice = Choice(each.name, each.summary, each.origin, error=each.error)
        if not each.error and (kind in GROUPS or kind_named(kind)):
            choice = _with_part(choice, kind, key)
        yield choice
    for name in choices.names(kind) if kind == "task" else OWN.get(kind, ()):
        summary = (inspect.getdoc(choices.factory(kind, name)) or "").partition("\n")[0]
        yield Choice(name, summary, BUILT_IN, Part(kind, name, key, {}))


def _with_part(choice: Choice, kind: str, key: str) -> Choice:
    if not choices.has_keys(kind, choice.name):
        return choice
    part = Part(kind, choice.name, key, {})
    try:
        part.defaults()
    except (ImportError, ValueError) as error:  # of a plugin that it holds
        return choice._replace(error=str(error))
    return choice._replace(part=part)
