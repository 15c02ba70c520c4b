"""``task=list``: every task and component, with its origin and keys."""

import inspect
import json
import textwrap
from collections.abc import Iterator

from alpframe.data import DataOptions
from alpframe.registry import describe
from alpframe.running.config import choices
from alpframe.running.config.groups import GROUPS, KIND
from alpframe.running.config.schema import Key, defaults_of, keys_of

_INDENT = " " * 15
_KEYS = {"distance": "kernel.metric", "score": "scores"}
"""The keys that name the components which are no group of their own."""


def listing() -> str:
    """Return the text that ``task=list`` shows."""
    return "\n\n".join("\n".join(lines) for lines in [*map(_group, GROUPS), *map(_kind, _KEYS)])


def _group(group: str) -> Iterator[str]:
    yield f"{group}="
    components = {each.name: each for each in describe(KIND[group])} if group != "task" else {}
    for name in choices.names(group):
        if (component := components.get(name)) and component.error:
            yield f"  {name:12} Unusable. {component.error}"
            continue
        if component:
            summary, origin = component.summary, component.origin
        else:
            summary, origin = inspect.getdoc(choices.factory(group, name)) or "", "built-in"
        headline = summary.partition("\n")[0]
        yield f"  {name:12} {headline} [{origin}]"
        yield from _keys(choices.own_keys(group, name))
    if group == "data":
        yield f"  {'(all)':12} Keys that every dataset has."
        yield from _keys(keys_of(DataOptions))


def _kind(kind: str) -> Iterator[str]:
    yield f"{_KEYS[kind]}="
    for each in describe(kind):
        text = f"Unusable. {each.error}" if each.error else f"{each.summary} [{each.origin}]"
        yield f"  {each.name:12} {text}"


def _keys(keys: dict[str, Key]) -> list[str]:
    pairs = [
        f"{name}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for name, value in defaults_of(keys).items()
    ]
    return textwrap.wrap(" ".join(pairs), 100, initial_indent=_INDENT, subsequent_indent=_INDENT)
