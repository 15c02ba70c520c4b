"""Optional attributes of a component, which stand in for slower calls to its ordinary methods."""

from typing import Any


def shortcut(component: Any, name: str, *methods: str) -> Any:
    """Return the attribute ``name``, or None if it is absent or may no longer be true.

    A shortcut describes ``methods`` as they were in the class that defines it. It lapses once a
    subclass, or the instance, overrides one of them without defining the shortcut anew.
    """
    is_class = isinstance(component, type)
    for owner in component.__mro__ if is_class else (component, *type(component).__mro__):
        defined = getattr(owner, "__dict__", {})
        if name in defined:
            return getattr(component, name, None)
        if any(method in defined for method in methods):
            return None
    return None
