"""The table from names to components, one per kind."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any, TypeVar

Factory = TypeVar("Factory", bound=Callable[..., Any])

# Imported on first use, so that the numerical layers never load pandas.
_BUILT_IN_PACKAGES = {
    "kernel": "alpframe.kernels",
    "extender": "alpframe.extenders",
    "embedder": "alpframe.embedders",
    "dataset": "alpframe.data",
}
KINDS = tuple(_BUILT_IN_PACKAGES)

_factories: dict[str, dict[str, Callable[..., Any]]] = {kind: {} for kind in KINDS}


def register(kind: str, name: str) -> Callable[[Factory], Factory]:
    """Return a decorator that makes a class or function available as ``name``."""
    _check_kind(kind)

    def decorate(factory: Factory) -> Factory:
        if name in _factories[kind]:
            raise ValueError(f"The {kind} {name!r} is already registered; choose another name.")
        _factories[kind][name] = factory
        return factory

    return decorate


def available(kind: str) -> list[str]:
    """Return the sorted names of one kind of component."""
    _check_kind(kind)
    import_module(_BUILT_IN_PACKAGES[kind])
    return sorted(_factories[kind])


def lookup(kind: str, name: str) -> Callable[..., Any]:
    """Return the class or function registered as ``name``."""
    names = available(kind)
    if name not in names:
        raise ValueError(unknown_name(kind, name, names))
    return _factories[kind][name]


def create(kind: str, name: str, /, **params: Any) -> Any:
    """Build the component registered as ``name`` with the given parameters."""
    return lookup(kind, name)(**params)


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Word the error for a name that is not among ``known``, suggesting the nearest."""
    known = list(known)
    nearest = get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {name!r}.{suggestion} Known: {', '.join(known)}."


def _check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise ValueError(unknown_name("kind", kind, KINDS))
