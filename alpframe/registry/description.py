"""Describe the available components for people to read."""

import inspect
from dataclasses import dataclass, field
from typing import Any

from alpframe.registry.components import available, lookup, origin


@dataclass(frozen=True)
class Component:
    """One name in a registry.

    ``parameters`` maps names to defaults, with ``inspect.Parameter.empty`` for a required one.
    ``error`` says why the component cannot be used, or is None.
    """

    name: str
    origin: str
    summary: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


def describe(kind: str) -> list[Component]:
    """Import and describe every component of one kind; a broken one carries its error."""
    return [_component(kind, name) for name in available(kind)]


def _component(kind: str, name: str) -> Component:
    try:
        factory = lookup(kind, name)
    except (ImportError, ValueError) as error:
        return Component(name, origin(kind, name), error=str(error))
    parameters = {
        key: parameter.default
        for key, parameter in inspect.signature(factory).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD
    }
    # Not inspect.getdoc, which would give an undocumented plugin its base class's text.
    summary = (factory.__doc__ or "").strip().partition("\n")[0]
    return Component(name, origin(kind, name), summary, parameters)
