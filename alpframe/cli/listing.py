"""``task=list``: every task and component, with its origin and keys."""

import inspect
import json
import textwrap
from collections.abc import Iterator

from alpframe.cli import choices
from alpframe.cli.schema import Key, defaults_of, keys_of
from alpframe.data import DataOptions
from alpframe.registry import describe

_INDENT = " " * 15


def listing() -> str:
    """Return the text that ``task=list`` shows."""
    return "\n\n".join("\n".join(_group(group)) for group in choices.GROUPS)


def _group(group: str) -> Iterator[str]:
    yield f"{group}="
    components = (
        {each.name: each for each in describe(choices.KIND[group])} if group != "task" else {}
    )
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


def _keys(keys: dict[str, Key]) -> list[str]:
    pairs = [
        f"{name}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for name, value in defaults_of(keys).items()
    ]
    return textwrap.wrap(" ".join(pairs), 100, initial_indent=_INDENT, subsequent_indent=_INDENT)
