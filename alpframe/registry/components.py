"""The table from names to components, one per kind."""

import os
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from alpframe.registry import plugin_files
from alpframe.registry.contracts import basic_problem
from alpframe.registry.installed import installed, origin_of
from alpframe.registry.reserved import is_reserved
from alpframe.registry.wording import cause, clash, unknown_name

Factory = TypeVar("Factory", bound=Callable[..., Any])

KINDS: dict[str, str] = {}
"""Each kind, with the module that states its contract."""
BUILT_IN, _INTERACTIVE = "built-in", "this interpreter"


class _Entry(NamedTuple):
    factory: Callable[..., Any]
    origin: str


_built_ins: dict[str, dict[str, Callable[..., Any]]] = {}
_entries: dict[str, dict[str, _Entry]] = {}
"""The plugins that have been loaded."""
_file_errors: dict[Path, str | None] = {}
_discovery = RLock()


def declare_kind(kind: str, contract: str) -> None:
    """Add a kind. The module ``contract`` is imported when the kind is first used.

    Importing it must register the built-ins. Its ``problem(name, factory)`` says in words why
    something cannot be of this kind, or returns None.
    """
    KINDS[kind] = contract
    _built_ins.setdefault(kind, {})
    _entries.setdefault(kind, {})


def register(kind: str, name: str) -> Callable[[Factory], Factory]:
    """Return a decorator that makes a class or function available as ``name``.

    A wrong signature, or a name that something else already has, raises ``ValueError``. Running
    the same definition again, as in a notebook, replaces it.
    """
    _check_kind(kind)
    caller = sys._getframe(1).f_globals

    def decorate(factory: Factory) -> Factory:
        entry = _Entry(factory, _origin(caller))
        _check_contract(kind, name, factory)
        if entry.origin == BUILT_IN:
            _built_ins[kind][name] = factory
        elif rival := _rival(kind, name, entry, caller.get("__name__", "")):
            raise ValueError(clash(kind, name, [rival, entry.origin]))
        elif not is_reserved(kind, name):
            _entries[kind][name] = entry
        return factory

    return decorate


def available(kind: str) -> list[str]:
    """Return the sorted names of one kind of component, without importing installed plugins."""
    _check_kind(kind)
    import_module(KINDS[kind])
    _run_plugin_files()
    return sorted({*_built_ins[kind], *_entries[kind], *installed(kind)})


def lookup(kind: str, name: str) -> Callable[..., Any]:
    """Return the class or function called ``name``, importing its plugin if need be."""
    names = available(kind)
    if name not in names:
        broken = filter(None, _file_errors.values())
        raise ValueError(" ".join([unknown_name(kind, name, names), *broken]))
    entry, declared = _entries[kind].get(name), installed(kind).get(name, [])
    if origin(kind, name) == BUILT_IN:
        if declared:
            problem = clash(kind, name, [BUILT_IN, *map(origin_of, declared)])
            warnings.warn(f"{problem} Until then the built-in is used.", stacklevel=1)
        return _built_ins[kind][name]
    if len(declared) > 1:
        raise ValueError(clash(kind, name, map(origin_of, declared)))
    return entry.factory if entry else _load(kind, declared[0])


def built_in(kind: str, name: str) -> Callable[..., Any] | None:
    """Return the built-in of this name, even if a plugin has taken the name."""
    import_module(KINDS[kind])
    return _built_ins[kind].get(name)


def create(kind: str, name: Any, /, **params: Any) -> Any:
    """Build the component registered as ``name`` with the given parameters.

    An instance in place of the name is cloned, so a parameter that may hold either needs no test.
    """
    if isinstance(name, tuple):  # a member of a blend, with its label
        name = name[-1]
    if hasattr(name, "get_params") and not isinstance(name, type):
        from sklearn.base import clone  # which takes a second to import

        return clone(name).set_params(**params)
    return lookup(kind, name)(**params)


def name_of(cls: Callable[..., Any]) -> tuple[str, str] | None:
    """Return the kind and name of a registered class or function, or None."""
    _run_plugin_files()
    for kind, factories in _built_ins.items():
        for name, factory in factories.items():
            if factory is cls:
                return kind, name
    for kind, entries in _entries.items():
        for name in sorted({*entries, *installed(kind)}):
            if is_reserved(kind, name):
                continue
            if name in entries:
                if entries[name].factory is cls:
                    return kind, name
            elif any(_leads_to(declared, cls) for declared in installed(kind)[name]):
                return kind, name
    return None


def origin(kind: str, name: str) -> str:
    """Return "built-in", or the package or file that an available component comes from."""
    entry, declared = _entries[kind].get(name), installed(kind).get(name)
    if name in _built_ins[kind] and (is_reserved(kind, name) or not (entry or declared)):
        return BUILT_IN
    if entry and not declared:
        return entry.origin
    return " and ".join(map(origin_of, declared or ()))


def session_entries() -> list[tuple[str, str, _Entry]]:
    """Return what a notebook or script registered, which another process has no way to find."""
    return [
        (kind, name, entry)
        for kind, entries in _entries.items()
        for name, entry in entries.items()
        if name not in installed(kind) and Path(entry.origin) not in _file_errors
    ]


def adopt(entries: list[tuple[str, str, _Entry]]) -> None:
    """Take in the ``session_entries`` of another process."""
    for kind, name, entry in entries:
        _entries[kind][name] = entry


def _check_contract(kind: str, name: str, factory: Any) -> None:
    problem = basic_problem(name, factory) or import_module(KINDS[kind]).problem(name, factory)
    if problem:
        raise ValueError(f"Cannot register the {kind} {name!r}: {problem}.")


def _check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise ValueError(unknown_name("kind", kind, KINDS))


def _origin(namespace: dict[str, Any]) -> str:
    module, file = namespace.get("__name__", ""), namespace.get("__file__")
    if module.startswith("alpframe.") and not module.startswith(plugin_files.__name__):
        return BUILT_IN
    return str(Path(file).resolve()) if file else _INTERACTIVE


def _rival(kind: str, name: str, entry: _Entry, module: str) -> str | None:
    """Return the origin of whatever else has this name."""
    if is_reserved(kind, name) and built_in(kind, name) is not entry.factory:
        return BUILT_IN
    if old := _entries[kind].get(name):
        titles = {getattr(each.factory, "__qualname__", None) for each in (old, entry)}
        rerun = old.origin == entry.origin and (len(titles) == 1 or old.origin == _INTERACTIVE)
        if not rerun and old.factory is not entry.factory:
            return old.origin
    for declared in installed(kind).get(name, ()):
        # A package may both declare a component and decorate it.
        if declared.module.partition(".")[0] != module.partition(".")[0]:
            return origin_of(declared)
    return None


def _leads_to(declared: EntryPoint, cls: Callable[..., Any]) -> bool:
    """Tell whether an entry point gives ``cls``, importing it only if it is called the same."""
    if (declared.attr or "").rpartition(".")[2] != getattr(cls, "__name__", None) and (
        declared.module not in sys.modules
    ):
        return False
    try:
        return declared.load() is cls
    except (Exception, SystemExit):
        return False


def _load(kind: str, declared: EntryPoint) -> Callable[..., Any]:
    try:
        factory = declared.load()
        if isinstance(factory, ModuleType) and declared.name in _entries[kind]:
            return _entries[kind][declared.name].factory
        _check_contract(kind, declared.name, factory)
    except (Exception, SystemExit) as error:
        raise ImportError(
            f"The {kind} {declared.name!r} of {origin_of(declared)} ({declared.value}) is broken: "
            f"{cause(error)}."
        ) from error
    _entries[kind][declared.name] = _Entry(factory, origin_of(declared))
    return factory


def _run_plugin_files() -> None:
    """Run each file once; what it registers is known in no other way."""
    with _discovery:
        for path in plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, "")):
            if path in _file_errors:
                continue
            _file_errors[path] = None  # first, since the file itself may look components up
            try:
                plugin_files.import_file(path)
            except (Exception, SystemExit) as error:
                for entries in _entries.values():
                    for name in [name for name in entries if entries[name].origin == str(path)]:
                        del entries[name]
                problem = f"The plugin {path} is broken: {cause(error, str(path))}."
                _file_errors[path] = problem
                warnings.warn(problem, stacklevel=1)
