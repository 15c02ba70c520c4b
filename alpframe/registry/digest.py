"""A digest of a plugin's code, which tells runs before a change from runs after it."""

import ast
import hashlib
import inspect
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from alpframe.registry import plugin_files
from alpframe.registry.components import BUILT_IN, KINDS, available, lookup, origin
from alpframe.registry.installed import installed

_PLAIN = (bool, int, float, complex, str, bytes, type(None))
_QUOTED = re.compile(r"""["']([\w-]+)(?=["'])""")


def code_digest(kind: str, name: str) -> str | None:
    """Return a digest of a plugin's code, or None for a built-in.

    It covers the plugin's package, or its file and the neighbours that the file imports. Of a
    notebook or a script, it covers the definition and the functions and constants that it names.
    """
    factory, source = lookup(kind, name), origin(kind, name)
    if source == BUILT_IN:
        return None
    parts = [*_definition(factory, set()), _files_digest(factory, Path(source))]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


class Code(NamedTuple):
    """What a record keeps of a plugin."""

    sources: dict[str, str]
    """By file name; none for an installed package, whose version tells its source."""
    imports: list[str]
    """The top-level modules that it imports."""


def code_of(kind: str, name: str) -> Code:
    """Return a plugin's file with the neighbours that it imports, or a notebook's definition."""
    factory, source = lookup(kind, name), Path(origin(kind, name))
    if source in plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, "")):
        return _code_in(source)
    module = getattr(factory, "__module__", None) or "__main__"
    imports = [module.partition(".")[0], *(_code_in(x).imports if (x := _file_of(module)) else ())]
    with suppress(OSError, TypeError):  # typed at a prompt that keeps no text
        if name not in installed(kind):
            return Code({f"{name}.py": inspect.getsource(factory)}, imports)
    return Code({}, imports)


@cache
def _code_in(file: Path) -> Code:
    found = _with_neighbours(file, set()) if file.is_file() else set()
    beside = sorted(path for path in found if path.parent == file.parent)
    sources = {path.name: path.read_text("utf-8", "replace") for path in beside}
    return Code(sources, [name for path in beside for name in _imported(path)])


def plugins_named_by(kind: str, name: str) -> list[tuple[str, str]]:
    """Return the other plugins whose names stand in a plugin's code, as it may use them."""
    if origin(kind, name) == BUILT_IN:
        return []
    factory = lookup(kind, name)
    file = _file_of(getattr(factory, "__module__", None) or "__main__")
    quoted = _quoted_in(file) if file else _QUOTED.findall(" ".join(_definition(factory, set())))
    return [
        (other_kind, other)
        for other_kind in KINDS
        for other in sorted({*quoted} & {*available(other_kind)})
        if origin(other_kind, other) not in (BUILT_IN, file and origin(kind, name))
    ]


@cache
def _quoted_in(file: Path) -> list[str]:
    return _QUOTED.findall(file.read_text("utf-8", "replace"))


@cache  # a process goes on running what it imported, whatever happens to the file
def _files_digest(factory: Any, source: Path) -> str:
    files = _module_files(getattr(factory, "__module__", None) or "__main__")
    if source in plugin_files.plugin_paths(os.environ.get(plugin_files.VARIABLE, "")):
        files |= _with_neighbours(source, set())  # it may register what is defined elsewhere
    contents = sorted(path.read_bytes() for path in files)  # the same in any folder
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def _module_files(module: str) -> set[Path]:
    if not module.startswith(f"{plugin_files.__name__}."):
        package = module.partition(".")[0]
        if folders := getattr(sys.modules.get(package), "__path__", None):
            return {path for folder in folders for path in Path(folder).rglob("*.py")}
    file = _file_of(module)
    return _with_neighbours(file, set()) if file else set()


def _file_of(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if module != "__main__" and file and file.endswith(".py") else None


def _with_neighbours(file: Path, found: set[Path]) -> set[Path]:
    found.add(file)
    if file.parent.name in ("site-packages", "dist-packages"):  # its neighbours are libraries
        return found
    for name in _imported(file):
        if (neighbour := file.with_name(f"{name}.py")).is_file() and neighbour not in found:
            _with_neighbours(neighbour, found)
        elif name != "alpframe":
            found.update(file.with_name(name).rglob("*.py"))
    return found


def _imported(file: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


def _definition(value: Any, seen: set[int]) -> Iterator[str]:
    """Spell out what a definition without a file does, wherever in the notebook it stands."""
    if isinstance(value, _PLAIN):
        yield repr(value)
        return
    if isinstance(value, set | frozenset):
        yield from sorted(map(repr, value))
    elif hasattr(value, "tobytes") and not isinstance(value, type):
        yield value.tobytes().hex()
    else:
        yield str(getattr(value, "__name__", type(value).__name__))
    for part in _parts(value):
        if id(part) not in seen:
            yield from _definition(part, seen | {id(value)})


def _parts(value: Any) -> list[Any]:
    if isinstance(value, tuple | list):
        return list(value)
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if wrapped := getattr(value, "__wrapped__", None) or getattr(value, "__func__", None):
        return [wrapped]
    if not isinstance(value, type | FunctionType) or _has_file(value):
        return []
    if isinstance(value, type):
        own = {key: part for key, part in vars(value).items() if callable(part) or key[0] != "_"}
        return [value.__bases__, own]
    named = [value.__globals__.get(name) for name in _names(value.__code__)]
    with suppress(ValueError):  # a cell that is still empty
        named += inspect.getclosurevars(value).nonlocals.values()
    return [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), *named]


def _has_file(value: Any) -> bool:
    return value.__module__ != "__main__" and value.__module__ in sys.modules


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
