"""Offer tasks and registered components to Hydra as config choices, with no YAML."""

import builtins
import inspect
from collections.abc import Callable
from typing import Any

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from alpframe.cli.schema import Key, defaults_of, keys_of
from alpframe.data import DataOptions
from alpframe.registry import available, lookup, unknown_name
from alpframe.tasks import TASKS

NAME = "_name_"
"""The key that holds a group's choice; no parameter is likely to be called so."""
GROUPS = ("task", "data", "kernel", "extender", "embedder")
KIND = {"data": "dataset", "kernel": "kernel", "extender": "extender", "embedder": "embedder"}


def no_embedder() -> None:
    """Fit on the features themselves."""


def list_task() -> None:
    """Show every task and component with its keys."""


def compare_task(run: str | None = None) -> None:
    """Rebuild a sweep's comparison from the store: the last sweep's, or that of a run id."""


# Choices that the command serves itself; their signatures give their keys.
_OWN: dict[str, dict[str, Callable[..., Any]]] = {
    "task": {"compare": compare_task, "list": list_task},
    "embedder": {"none": no_embedder},
}


def names(group: str) -> list[str]:
    """Return the choices of one group."""
    return [*(TASKS if group == "task" else available(KIND[group])), *_OWN.get(group, ())]


def factory(group: str, name: str) -> Callable[..., Any]:
    """Return the class or function behind a choice."""
    if name in _OWN.get(group, ()):
        return _OWN[group][name]
    if group != "task":
        return lookup(KIND[group], name)
    if name not in TASKS:
        raise ValueError(unknown_name("task", name, names("task")))
    return TASKS[name]


def filled_parameters(group: str, name: str) -> set[str]:
    """Return the parameters that the command sets from other groups and top-level keys."""
    if group == "task":
        return {"job"}
    component = factory(group, name)
    keys = keys_of(component)
    filled = {"random_state", "seed"}
    if group != "data":
        filled.add("n_jobs")
    if group == "embedder":
        filled.add("extender")
    if group in ("extender", "embedder") and _takes_our_kernel(component, keys.get("kernel")):
        filled.add("kernel")
    return filled & keys.keys()


def own_keys(group: str, name: str) -> dict[str, Key]:
    """Return the keys that a choice takes from its signature."""
    filled = filled_parameters(group, name)
    return {key: spec for key, spec in keys_of(factory(group, name)).items() if key not in filled}


def all_keys(group: str, name: str) -> dict[str, Key]:
    """Return a choice's own keys and those that its whole group shares."""
    return own_keys(group, name) | (keys_of(DataOptions) if group == "data" else {})


def takes_any_key(group: str, name: str) -> bool:
    """Return whether a choice has ``**kwargs``, whose keys are added with ``+group.key=``."""
    parameters = inspect.signature(factory(group, name)).parameters.values()
    return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)


def _takes_our_kernel(component: Callable[..., Any], key: Key | None) -> bool:
    """Tell alpframe's kernels from scikit-learn's, as in ``SVR(kernel="rbf")``."""
    defined_in = getattr(component.__init__, "__module__", "")
    if key is None or key.annotation is str or defined_in.startswith("sklearn."):
        return False
    return not isinstance(key.default, str) or key.default in ["???", *available("kernel")]


class ComponentSource(ConfigSource):
    """Builds a choice's config when Hydra asks for it, so that plugins load only on use."""

    @staticmethod
    def scheme() -> str:
        return "alpframe"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path.rstrip("/") in ("", *GROUPS)

    def is_config(self, config_path: str) -> bool:
        group, _, name = config_path.removesuffix(".yaml").partition("/")
        return group in GROUPS and name in names(group)

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        if group := config_path.rstrip("/"):
            return [] if results_filter == ObjectType.GROUP else names(group)
        return [] if results_filter == ObjectType.CONFIG else [*GROUPS]

    def load_config(self, config_path: str) -> ConfigResult:
        group, _, name = config_path.removesuffix(".yaml").partition("/")
        config = OmegaConf.create({NAME: name, **defaults_of(all_keys(group, name))})
        return ConfigResult(self.provider, self.full_path(), config, header={"package": None})


class ComponentSearchPath(SearchPathPlugin):
    """Puts `ComponentSource` on Hydra's search path."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        search_path.append("alpframe", "alpframe://")


def offer_to_hydra() -> None:
    """Make the choices visible to the next Hydra application in this process."""
    Plugins.instance().register(ComponentSource)
    Plugins.instance().register(ComponentSearchPath)
