"""The reference of keys, from the signatures and docstrings of the code."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import griffe

from alpframe.data import DataOptions
from alpframe.registry.components import BUILT_IN
from alpframe.running.config import choices
from alpframe.running.config.catalogue import catalogue
from alpframe.running.config.groups import compare_task
from alpframe.running.config.nesting import under
from alpframe.running.config.quoting import written
from alpframe.running.config.schema import Key, defaults_of, keys_of
from alpframe.running.config.top_level import General, Tracking


def reference() -> str:
    """Return the tables, as Markdown."""
    return "\n".join(_lines())


def meanings(factory: Callable[..., Any]) -> dict[str, str]:
    """Return what the docstring, or that of a base class, says of each parameter."""
    found: dict[str, str] = {}
    for owner in reversed(getattr(factory, "__mro__", [factory])):
        text = inspect.cleandoc(owner.__doc__ or "")
        for section in griffe.Docstring(text).parse("numpy", warnings=False):
            if section.kind is griffe.DocstringSectionKind.parameters:
                found |= {each.name: " ".join(each.description.split()) for each in section.value}
    return found


def notes(factory: Callable[..., Any]) -> str:
    """Return the docstring's section of notes, in which a task describes its outputs."""
    return inspect.cleandoc(factory.__doc__ or "").partition("\nNotes\n-----\n")[2]


def _lines() -> Iterator[str]:
    of_comparisons = meanings(compare_task)  # a sweep's task has its ``reference`` too
    yield "## Top-level keys\n"
    keys = keys_of(General) | under("tracking", keys_of(Tracking))
    yield from _table("", keys, meanings(General) | under("tracking", meanings(Tracking)))
    yield "`tune.KEY=[…]` [chooses a key in each job](sweeps.md#tuning-fairly).\n"
    for key, found in catalogue().items():
        if built_ins := [each for each in found if each.origin == BUILT_IN]:
            yield f"## `{key}`\n"
        if key == "data":
            yield "Every data set has these keys.\n"
            yield from _table("data.", keys_of(DataOptions), meanings(DataOptions))
        for name, summary, _, part, _ in built_ins:
            yield f"### `{key}={name}`\n\n{summary}\n"
            if part:
                shared = choices.shared_keys("data", name) if key == "data" else {}
                keys = {k: x for k, x in part.keys.items() if k not in shared}
                said = meanings(choices.factory(part.kind, name))
                said |= of_comparisons if key == "task" else {}
                yield from _table(f"{part.key}.", keys, said)
                if key == "task":
                    yield notes(choices.factory(part.kind, name)) + "\n"


def _table(prefix: str, keys: Mapping[str, Key], said: Mapping[str, str]) -> Iterator[str]:
    if not keys:
        return
    yield "| key | default | meaning |\n|---|---|---|"
    for name, default in defaults_of(keys).items():
        shown = "required" if default == "???" else f"`{written(default, plainly=True)}`"
        meaning = said.get(name, "").replace("|", r"\|")
        yield f"| `{prefix}{name}` | {shown} | {meaning} |"
    yield ""
