"""Look up and call a pyramid's parts, so that a fault names the part that has it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from alpframe.registry import lookup, name_of
from alpframe.registry.wording import cause


def resolve_part(kind: str, part: Any, *methods: str) -> Any:
    """Return a part with these methods from a name or an instance, with its parameters checked."""
    if isinstance(part, str):
        part = found() if isinstance(found := lookup(kind, part), type) else found
    if isinstance(part, type) or not all(hasattr(part, method) for method in methods):
        raise ValueError(
            f"{kind} must be a registry name, or an instance with {' and '.join(methods)}, "
            f"not {part!r}."
        )
    if hasattr(part, "check_params"):
        part.check_params()
    return part


def call_part(
    kind: str, part: Any, method: Callable[..., Any], *arguments: Any, floats: bool = False
) -> Any:
    """Call a part or one of its methods. With ``floats`` the result must be an array of them."""
    try:
        result = method(*arguments)
        return np.asarray(result, dtype=np.float64) if floats else result
    except MemoryError:
        raise
    except Exception as error:
        where = "" if method is part else f" in {getattr(method, '__name__', method)}"
        raise ValueError(f"{title(kind, part)} failed{where}: {cause(error)}.") from error


def title(kind: str, part: Any) -> str:
    """Return the start of a sentence about a part."""
    registered = name_of(type(part)) or name_of(part)
    name = registered[1] if registered else getattr(part, "__name__", type(part).__name__)
    return f"The {kind} {name!r}"


def read_only(value: Any) -> Any:
    """Return a view of an array that a part cannot write to, and anything else as it is."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value
