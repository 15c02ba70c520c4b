"""What can be checked of a component without running it."""

import inspect
import re
from dataclasses import fields
from typing import Any

_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
# Hydra reads these as values rather than names, and "none" switches the embedder off.
_RESERVED = ("none", "null", "true", "false", "nan", "inf")
_METHODS: dict[str, dict[str, tuple[str, ...]]] = {
    "kernel": {"profile": ("r",)},
    "extender": {"fit": ("X", "y"), "predict": ("X",), "get_params": ()},
    "embedder": {"fit_transform": ("X",), "transform": ("X",), "get_params": ()},
}


def check_contract(kind: str, name: str, factory: Any) -> None:
    """Raise ``ValueError`` if ``factory`` cannot be a component of this kind and name."""
    problem = _name_problem(name) or _signature_problem(kind, factory)
    if problem is None and kind != "dataset" and isinstance(factory, type):
        problem = _class_problem(kind, factory)
    if problem:
        raise ValueError(f"Cannot register the {kind} {name!r}: {problem}.")


def _name_problem(name: str) -> str | None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return "a name starts with a letter, and has only letters, digits, _ and -"
    return "that word is reserved on the command line" if name.lower() in _RESERVED else None


def _signature_problem(kind: str, factory: Any) -> str | None:
    if not callable(factory):
        return f"give a class or a function, not an instance of {type(factory).__name__}"
    parameters = inspect.signature(factory).parameters
    for parameter in parameters.values():
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            return f"its parameter {parameter} cannot be given by keyword"
    if kind == "dataset":
        from alpframe.data.options import DataOptions

        for key in fields(DataOptions):
            if key.name in parameters:
                return f"every dataset already has data.{key.name}, so rename that parameter"
    return None


def _class_problem(kind: str, cls: type) -> str | None:
    # Imported here because the modules that define them register the built-ins.
    from alpframe.kernels.base import Kernel

    methods = _METHODS[kind]
    if kind == "kernel":
        if not issubclass(cls, Kernel):
            return "derive it from alpframe.Kernel"
        if cls.profile is Kernel.profile:
            return "it needs the method profile(self, r)"
    if kind == "embedder":
        from alpframe.embedders.base import Embedder

        if issubclass(cls, Embedder) and cls._embed is Embedder._embed:
            if cls.embed is Embedder.embed:
                return "it needs the method embed(self, X)"
            methods = {"embed": ("X",)}
    for method, arguments in methods.items():
        if not _accepts(getattr(cls, method, None), arguments):
            inherit = ", which scikit-learn's BaseEstimator provides" * (method == "get_params")
            return f"it needs the method {method}({', '.join(['self', *arguments])}){inherit}"
    return None


def _accepts(method: Any, arguments: tuple[str, ...]) -> bool:
    if not inspect.isfunction(method):
        return method is not None
    signature = inspect.signature(method)
    try:
        signature.bind(*["self"] * ("self" in signature.parameters), *arguments)
    except TypeError:
        return False
    return True
