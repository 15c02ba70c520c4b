"""``task=list``: every task and component, with its origin and keys."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from alpframe.data import DataOptions
from alpframe.running.config.catalogue import Choice, catalogue
from alpframe.running.config.groups import WRAP
from alpframe.running.config.nesting import under
from alpframe.running.config.schema import defaults_of, keys_of

_NAME_WIDTH = 14
_INDENT = " " * (_NAME_WIDTH + 3)


def listing() -> str:
    """Return the text that ``task=list`` shows."""
    return "\n\n".join("\n".join(_section(*each)) for each in catalogue().items())


def _section(key: str, choices: list[Choice]) -> Iterator[str]:
    yield f"{key}="
    for each in choices:
        text = f"Unusable. {each.error}" if each.error else f"{each.summary} [{each.origin}]"
        yield f"  {each.name:{_NAME_WIDTH}} {text}"
        yield from _keys(under(each.name, each.defaults()) if key == WRAP else each.defaults())
    if key == "data":
        yield f"  {'(all)':{_NAME_WIDTH}} Keys that every dataset has."
        yield from _keys(defaults_of(keys_of(DataOptions)))


def _keys(defaults: dict[str, Any]) -> list[str]:
    pairs = [
        f"{name}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"
        for name, value in defaults.items()
    ]
    return textwrap.wrap(" ".join(pairs), 100, initial_indent=_INDENT, subsequent_indent=_INDENT)
