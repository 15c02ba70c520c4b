"""Keys below keys, such as ``extender.extender.mu``, in Hydra's tree of values.

A key that has others below it becomes a node, and keeps its own value there under ``_name_``.
Only names are judged here; `parts` knows which keys there are.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf, open_dict

from alpframe.registry import KINDS
from alpframe.running.config.groups import METHOD, NAME, TUNE, WRAP

_WITHOUT_KEYS = ("dataset", "distance", "score")


def kind_named(parameter: str) -> str | None:
    """Return the kind of component that a parameter of this name may hold."""
    if parameter.endswith("members"):
        return "extender"
    return parameter if parameter in KINDS and parameter not in _WITHOUT_KEYS else None


def is_nested(key: str) -> bool:
    """Tell whether a key names an inner component, or lies below one that does."""
    head, second, *_ = *key.split("."), ""
    return head in (WRAP, TUNE) or (head in METHOD and kind_named(second) is not None)


def names_parts(key: str) -> bool:
    """Tell whether a key chooses wrappers or inner components, which have keys of their own."""
    return key == WRAP or (is_nested(key) and kind_named(key.rpartition(".")[2]) is not None)


def make_room(config: DictConfig, overrides: Iterable[Override]) -> None:
    """Add the nodes that nested overrides will set, which no config file can know of."""
    nested = [x for x in overrides if is_nested(x.key_or_group) and not x.is_delete()]
    with open_dict(config):
        for override in nested:
            *path, last = override.key_or_group.split(".")
            node = _node_at(config, path)
            if last not in node.keys():  # noqa: SIM118  (`in` overlooks a missing value)
                node[last] = None
        for override in nested:
            *path, last = override.key_or_group.split(".")
            node = _node_at(config, path)
            has_keys = isinstance(_raw(node)[last], dict) and override.key_or_group != TUNE
            if has_keys and not isinstance(override.value(), dict):
                node[last].setdefault(NAME, None)
                override.key_or_group += f".{NAME}"


def spread(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Replace the node at ``key``, if there is one, by its value and by dotted keys."""
    if not isinstance(node := values.get(key), dict):
        return dict(values)
    others = {name: value for name, value in values.items() if name != key}
    return others | {key if name == NAME else f"{key}.{name}": x for name, x in node.items()}


def dotted(config: Mapping[str, Any]) -> dict[str, Any]:
    """Return a config's values by their full keys, as the command gives them."""
    found = dict(config)
    for key, value in config.items():
        is_node = isinstance(value, dict) and (NAME in value or key == "tracking")
        if is_node or (isinstance(value, dict) and key.partition(".")[0] in (WRAP, TUNE)):
            return dotted(spread(found, key))
    return found


def without_keys_of(key: str, values: Mapping[str, Any], chosen: list[str]) -> dict[str, Any]:
    """Leave out the keys of the components that ``key`` names, unless they are ``chosen`` again."""
    is_list = key == WRAP or key.endswith("members")
    kept = dict(values)
    for inner in below(values, key):
        if (inner.partition(".")[0] if is_list else values.get(key)) not in chosen:
            del kept[f"{key}.{inner}"]
    return kept


def below(values: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Return the dotted keys below ``key``, without it."""
    start = f"{key}."
    return {name.removeprefix(start): x for name, x in values.items() if name.startswith(start)}


def under(key: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `below`."""
    return {f"{key}.{name}": value for name, value in values.items()}


def _node_at(config: DictConfig, path: list[str]) -> DictConfig:
    for key in path:
        if not isinstance(value := _raw(config).get(key), dict):
            config[key] = {} if value is None else {NAME: value}
        config = config[key]
    return config


def _raw(node: DictConfig) -> dict[Any, Any]:
    return {
        key: {} if OmegaConf.is_dict(value) else value
        for key, value in node.items_ex(resolve=False)
    }
