"""The built-in choices and their keys, read from their source so that help and Tab are quick.

Importing them means importing scikit-learn: each press of Tab then takes 3.0 s of processor time
instead of 0.6. Nothing that runs a job relies on this module. A test holds it equal to `choices`,
to which it leaves the plugins and whatever it cannot read.
"""

import ast
import os
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from omegaconf import MISSING

from alpframe.registry import plugin_files
from alpframe.registry.installed import installed
from alpframe.running.config.groups import FILLED, KIND, OWN, RANKED_TASKS
from alpframe.running.config.schema import Key, defaults_of, keys_of

_PACKAGE = Path(__file__).parents[2]
_FOLDERS = {"data": "data", "kernel": "kernels", "extender": "extenders", "embedder": "embedders"}


def names(group: str) -> list[str]:
    """Return the choices of one group."""
    if os.environ.get(plugin_files.VARIABLE):  # only running those files tells their names
        return _imported().names(group)
    plugins = installed(KIND[group]) if group in KIND else ()
    return [*_built_ins(group), *plugins, *OWN.get(group, ())]


def defaults(group: str, name: str) -> dict[str, Any]:
    """Return a choice's config."""
    if name in OWN.get(group, ()):
        return defaults_of(keys_of(OWN[group][name]))
    try:
        keys = _parameters(_definition(*_built_ins(group)[name]))
        if group == "task" and name in RANKED_TASKS:
            keys["reference"] = ast.Constant(None)
        if group == "data":
            keys |= _fields(_definition(_PACKAGE / "data/options.py", "DataOptions"))
        return defaults_of(
            {k: Key(Any, _literal(x)) for k, x in keys.items() if k not in FILLED[group]}
        )
    except (LookupError, ValueError):  # a plugin, or a default that only Python can work out
        return _imported().defaults(group, name)


def _imported() -> ModuleType:
    return import_module("alpframe.running.config.choices")


@cache
def _built_ins(group: str) -> dict[str, tuple[Path, str]]:
    """Return the file and the name of each built-in's definition."""
    if group == "task":
        files = {path.stem: path for path in (_PACKAGE / "tasks").glob("[!_]*.py")}
        return {name: (path, name) for name, path in files.items() if f"def {name}(" in _text(path)}
    registration = rf'^@register\("{KIND[group]}", "(\w+)"\)\n(?:class|def) (\w+)'
    return {
        name: (path, defined)
        for path in (_PACKAGE / _FOLDERS[group]).rglob("*.py")
        for name, defined in re.findall(registration, _text(path), re.MULTILINE)
    }


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _definition(path: Path, name: str) -> Any:
    return _members(ast.parse(_text(path)))[name]


def _members(node: ast.Module | ast.ClassDef) -> dict[str, Any]:
    return {each.name: each for each in node.body if hasattr(each, "name")}


def _parameters(node: ast.ClassDef | ast.FunctionDef) -> dict[str, ast.expr | None]:
    arguments = (_members(node)["__init__"] if isinstance(node, ast.ClassDef) else node).args
    required = [None] * (len(arguments.args) - len(arguments.defaults))
    values = [*required, *arguments.defaults, *arguments.kw_defaults]
    pairs = zip([*arguments.args, *arguments.kwonlyargs], values, strict=True)
    return {argument.arg: value for argument, value in pairs if argument.arg != "self"}


def _fields(node: ast.ClassDef) -> dict[str, ast.expr | None]:
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    return {ast.unparse(field.target): field.value for field in fields}


def _literal(value: ast.expr | None) -> Any:
    return MISSING if value is None else ast.literal_eval(value)
