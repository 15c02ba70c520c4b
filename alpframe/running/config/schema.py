"""Turn a signature into config keys, and hold values to its annotations."""

import inspect
import json
import sys
import typing
from collections import abc
from collections.abc import Callable, Mapping
from dataclasses import MISSING as NO_FACTORY
from dataclasses import dataclass
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from omegaconf import MISSING

from alpframe.registry import unknown_name

_WORDS = {
    NoneType: "null",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
}
_SEQUENCES = (list, tuple, abc.Sequence, abc.Iterable, abc.Collection)
_NO_MATCH = object()


class UnknownKeyError(ValueError):
    """The chosen component has no such key."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Key:
    """One parameter of a component, as a config key."""

    annotation: Any
    default: Any
    """The parameter's default; OmegaConf's ``???`` where there is none."""


def keys_of(factory: Callable[..., Any]) -> dict[str, Key]:
    """Return the named parameters of a class or function."""
    fields = getattr(factory, "__dataclass_fields__", {})
    keys = {}
    for name, parameter in inspect.signature(factory).parameters.items():
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            continue
        default = MISSING if parameter.default is parameter.empty else parameter.default
        if name in fields and fields[name].default_factory is not NO_FACTORY:
            default = fields[name].default_factory()
        keys[name] = Key(_evaluated(parameter.annotation, factory), default)
    return keys


def defaults_of(keys: Mapping[str, Key]) -> dict[str, Any]:
    """Return the defaults that YAML can hold; the component keeps the others to itself."""
    defaults = {}
    for name, key in keys.items():
        try:
            default = str(key.default) if isinstance(key.default, PurePath) else key.default
            defaults[name] = json.loads(json.dumps(default))
        except (TypeError, ValueError):
            continue
    return defaults


def checked(group: str, values: Mapping[str, Any], keys: Mapping[str, Key]) -> dict[str, Any]:
    """Return ``values`` in their declared types, or raise for the first that does not fit."""
    prefix = f"{group}." if group else ""
    defaults = defaults_of(keys)
    result = {}
    for name, value in {**defaults, **values}.items():
        if name not in keys:
            message = unknown_name("key", prefix + name, (prefix + key for key in keys))
            raise UnknownKeyError(message, prefix + name)
        if value == MISSING:
            raise ValueError(f"{prefix}{name} is required: add {prefix}{name}=... to the command.")
        if name in defaults and repr(value) == repr(defaults[name]):
            result[name] = keys[name].default
            continue
        result[name] = _converted(value, keys[name].annotation)
        if result[name] is _NO_MATCH:
            expected = _described(keys[name].annotation)
            raise ValueError(f"{prefix}{name} must be {expected}, not {value!r}.")
    return result


def leaf_types(annotation: Any) -> set[Any]:
    """Return the types that an annotation admits, alone or in sequences."""
    found: set[Any] = set()
    for option in _alternatives(annotation):
        origin = get_origin(option) or option
        if origin in _SEQUENCES:
            items = [each for each in get_args(option) if each is not ...] or [Any]
            found.update(*map(leaf_types, items))
        else:
            found.add(Any if origin is object else origin)
    return found


def is_plain(leaf_type: Any) -> bool:
    """Tell whether a config can hold every value of a type."""
    is_path = isinstance(leaf_type, type) and issubclass(leaf_type, PurePath)
    return is_path or leaf_type in (*_WORDS, Literal, dict, abc.Mapping)


def _evaluated(annotation: Any, factory: Callable[..., Any]) -> Any:
    """Resolve one annotation, so that a name imported only for type checkers spoils no other."""
    if annotation is inspect.Parameter.empty:
        return Any
    if not isinstance(annotation, str):
        return annotation
    function = factory.__init__ if isinstance(factory, type) else factory  # type: ignore[misc]
    module = sys.modules.get(getattr(factory, "__module__", ""))
    names = getattr(inspect.unwrap(function), "__globals__", getattr(module, "__dict__", {}))
    holder = type("Holder", (), {"__annotations__": {"value": annotation}})
    try:
        return typing.get_type_hints(holder, dict(names))["value"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        return Any


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) in (Union, UnionType):
        return get_args(annotation)
    return (NoneType if annotation is None else annotation,)


def _converted(value: Any, annotation: Any) -> Any:
    options = _alternatives(annotation)
    if type(value) in options:
        return value
    for option in options:
        if (result := _converted_to(value, option)) is not _NO_MATCH:
            return result
    if type(value) is float and value.is_integer() and int in options:
        return int(value)  # 1e5
    if type(value) is int and str in options:
        return str(value)  # a sheet or an experiment called 2024
    return _NO_MATCH


def _converted_to(value: Any, option: Any) -> Any:
    origin, arguments = get_origin(option) or option, get_args(option)
    if origin is Literal:
        return value if (type(value), value) in [(type(a), a) for a in arguments] else _NO_MATCH
    if origin in _WORDS:
        return float(value) if origin is float and type(value) is int else _NO_MATCH
    if origin in _SEQUENCES:
        if not isinstance(value, list):
            return _NO_MATCH
        item_type = arguments[0] if len(set(arguments) - {...}) == 1 else Any
        items = [_converted(item, item_type) for item in value]
        if any(item is _NO_MATCH for item in items):
            return _NO_MATCH
        return tuple(items) if origin is tuple else items
    if origin in (dict, abc.Mapping):
        return value if isinstance(value, dict) else _NO_MATCH
    if isinstance(origin, type) and issubclass(origin, PurePath):
        return origin(value) if isinstance(value, str) else _NO_MATCH
    return value  # a type that configs know nothing of: the component judges the value


def _described(annotation: Any) -> str:
    words = []
    for option in _alternatives(annotation):
        origin = get_origin(option) or option
        if origin is Literal:
            words += [repr(choice) for choice in get_args(option)]
        elif origin in _SEQUENCES:
            arguments = get_args(option)
            words.append(f"a list (each {_described(arguments[0])})" if arguments else "a list")
        else:
            words.append(_WORDS.get(origin) or f"a {getattr(origin, '__name__', 'value').lower()}")
    return " or ".join(words)
