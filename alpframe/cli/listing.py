"""``task=list``: every task and component, with its keys."""

import inspect
import json
import textwrap
from collections.abc import Iterator

from alpframe.cli import choices
from alpframe.cli.schema import Key, defaults_of, keys_of
from alpframe.data import DataOptions


def listing() -> str:
    """Return the text that ``task=list`` shows."""
    return "\n\n".join("\n".join(_group(group)) for group in choices.GROUPS)


def _group(group: str) -> Iterator[str]:
    yield f"{group}="
    for name in choices.names(group):
        summary = (inspect.getdoc(choices.factory(group, name)) or "").partition("\n")[0]
        yield f"  {name:12} {summary}"
        yield from _keys(choices.own_keys(group, name))
    if group == "data":
        yield f"  {'(all)':12} Keys that every dataset has."
        yield from _keys(keys_of(DataOptions))


def _keys(keys: dict[str, Key]) -> list[str]:
    shown = {name: json.dumps(value).strip('"') for name, value in defaults_of(keys).items()}
    pairs = " ".join(f"{name}={value.replace(', ', ',')}" for name, value in shown.items())
    indent = " " * 17
    return textwrap.wrap(pairs, 100, initial_indent=indent, subsequent_indent=indent)
