"""Tasks and registered components as config choices, whose keys are their parameters."""

import inspect
from collections.abc import Callable
from typing import Any

from alpframe.data import DataOptions
from alpframe.registry import available, lookup, unknown_name
from alpframe.running.config.groups import FILLED, KIND, OWN, RANKED_TASKS
from alpframe.running.config.schema import Key, defaults_of, keys_of
from alpframe.running.config.slots import slot_of, takes_our_kernel
from alpframe.tasks import TASKS


def names(group: str) -> list[str]:
    """Return the choices of one group."""
    return [*(TASKS if group == "task" else available(KIND[group])), *OWN.get(group, ())]


def factory(group: str, name: str) -> Callable[..., Any]:
    """Return the class or function behind a choice, or behind a component of a further kind."""
    if name in OWN.get(group, ()):
        return OWN[group][name]
    if group != "task":
        return lookup(KIND.get(group, group), name)
    if name not in TASKS:
        raise ValueError(unknown_name("task", name, names("task")))
    return TASKS[name]


def filled_parameters(group: str, name: str) -> set[str]:
    """Return the parameters that are set from other groups and top-level keys."""
    component = factory(group, name)
    keys = keys_of(component)
    filled = FILLED.get(group, FILLED["kernel"]) & keys.keys()
    if "kernel" in filled and not takes_our_kernel(component, keys["kernel"]):
        filled.remove("kernel")
    return filled


def signature_keys(group: str, name: str) -> dict[str, Key]:
    """Return the parameters that are not filled."""
    filled = filled_parameters(group, name)
    return {key: spec for key, spec in keys_of(factory(group, name)).items() if key not in filled}


def own_keys(group: str, name: str) -> dict[str, Key]:
    """Return the keys that a choice takes from its signature."""
    keys = signature_keys(group, name)
    if group == "embedder" and holds_extender(group, name):
        keys["extender"] = Key(str | None, None)  # null stands for the extender group
    return keys


def shared_keys(group: str, name: str) -> dict[str, Key]:
    """Return the keys that a choice has from its group, unless it declares them itself."""
    if group == "task" and name in RANKED_TASKS:
        return {"reference": Key(str | None, None)}
    if group != "data":
        return {}
    own = own_keys(group, name)
    return {key: spec for key, spec in keys_of(DataOptions).items() if key not in own}


def all_keys(group: str, name: str) -> dict[str, Key]:
    """Return every key of a choice."""
    return own_keys(group, name) | shared_keys(group, name)


def defaults(group: str, name: str) -> dict[str, Any]:
    """Return a choice's config."""
    return defaults_of(all_keys(group, name))


def takes_any_key(group: str, name: str) -> bool:
    """Return whether a choice has ``**kwargs``, whose keys are added with ``+group.key=``."""
    parameters = inspect.signature(factory(group, name)).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def holds_extender(group: str, name: str) -> bool:
    """Tell whether a choice has a parameter ``extender``, and means an extender by it."""
    key = keys_of(factory(group, name)).get("extender")
    return bool(key and slot_of("extender", key))


def has_keys(kind: str, name: str) -> bool:
    """Tell a component that is built from its keys from a function that is used as it is."""
    return kind in KIND or isinstance(factory(kind, name), type)
