"""The pieces of which each kind builds its contract. Each returns a problem in words, or None."""

import inspect
import re
from typing import Any

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
# Hydra reads these as values rather than names, and "none" switches a component off.
_RESERVED = ("none", "null", "true", "false", "nan", "inf")


def basic_problem(name: str, factory: Any) -> str | None:
    """Check what holds for every kind."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return "a name starts with a letter, and has only letters, digits, _ and -"
    if name.lower() in _RESERVED:
        return "that word is reserved on the command line"
    if not callable(factory):
        return f"give a class or a function, not an instance of {type(factory).__name__}"
    return None


def keyword_problem(factory: Any) -> str | None:
    """Check that a config can give every parameter."""
    for parameter in inspect.signature(factory).parameters.values():
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            return f"its parameter {parameter} cannot be given by keyword"
    return None


def method_problem(factory: Any, **methods: tuple[str, ...]) -> str | None:
    """Check that a class has methods that take these arguments; a function's result is unknown."""
    if not isinstance(factory, type):
        return None
    for name, arguments in methods.items():
        method = getattr(factory, name, None)
        if method is None or not accepts(method, arguments):
            inherit = ", which scikit-learn's BaseEstimator provides" * (name == "get_params")
            return f"it needs the method {name}({', '.join(['self', *arguments])}){inherit}"
    return None


def accepts(function: Any, arguments: tuple[str, ...]) -> bool:
    """Tell whether a function or method can be called with this many arguments."""
    if not inspect.isfunction(function):
        return True
    signature = inspect.signature(function)
    try:
        signature.bind(*["self"] * ("self" in signature.parameters), *arguments)
    except TypeError:
        return False
    return True
