"""Offer the choices to Hydra, with no YAML."""

import builtins
from importlib import import_module
from types import ModuleType

from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from alpframe.running.config.groups import GROUPS, NAME

PROVIDER = "alpframe"


class ComponentSource(ConfigSource):
    """Builds a choice's config when Hydra asks for it, so that plugins load only on use.

    Its path names the module that knows the choices: ``choices``, or the quicker ``outline``.
    """

    @staticmethod
    def scheme() -> str:
        return PROVIDER

    @property
    def catalogue(self) -> ModuleType:
        return import_module(f"{__package__}.{self.path}")

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path.rstrip("/") in ("", *GROUPS)

    def is_config(self, config_path: str) -> bool:
        group, _, name = config_path.removesuffix(".yaml").partition("/")
        return group in GROUPS and name in self.catalogue.names(group)

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        if group := config_path.rstrip("/"):
            return [] if results_filter == ObjectType.GROUP else self.catalogue.names(group)
        return [] if results_filter == ObjectType.CONFIG else [*GROUPS]

    def load_config(self, config_path: str) -> ConfigResult:
        group, _, name = config_path.removesuffix(".yaml").partition("/")
        config = OmegaConf.create({NAME: name, **self.catalogue.defaults(group, name)})
        return ConfigResult(self.provider, self.full_path(), config, header={"package": None})
