"""All that alpframe uses of Hydra's private API; pyproject.toml pins Hydra to 1.3 for its sake.

``hydra.main`` would print tracebacks, make folders before a config is checked, give no hold on a
sweep, and refuse a second call, so alpframe starts Hydra itself.
"""

from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy, deepcopy
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from alpframe.running.config.groups import GROUPS, NAME, STOCK, WRAP
from alpframe.running.config.implied import implied
from alpframe.running.config.nesting import make_room
from alpframe.running.config.source import PROVIDER, ComponentSource


def flags() -> ArgumentParser:
    """Return the parser of Hydra's flags."""
    return get_args_parser()


@contextmanager
def started(folder: Path | None, *, folder_first: bool, catalogue: str) -> Iterator[Hydra]:
    """Lend a Hydra of our own, beside any that the calling program has."""
    Plugins.instance().register(ComponentSource)
    search_path = create_config_search_path("pkg://alpframe.conf")
    search_path.prepend(PROVIDER, f"{PROVIDER}://{catalogue}", SearchPathQuery("schema"))
    if folder:
        before = SearchPathQuery("main" if folder_first else "schema")
        search_path.prepend("command-line", f"file://{folder}", before)
    theirs = version.getbase()
    version.setbase("1.3")
    try:
        yield Hydra("alpframe", Loader(search_path))
    finally:
        version.VersionBase.instance().version_base = theirs


def context_of(hydra: Hydra, config: DictConfig) -> HydraContext:
    """Return what sweepers, launchers and jobs need of a Hydra."""
    return HydraContext(hydra.config_loader, Callbacks(config))


def intercept(sweeper: Any, stand_in: Any) -> Any:
    """Make a sweeper hand its jobs, unchecked, to ``stand_in``; return its real launcher."""
    inner = getattr(sweeper, "sweeper", sweeper)  # plugins wrap theirs
    launcher, inner.launcher = inner.launcher, stand_in
    inner.validate_batch_is_legal = lambda batch: None
    return launcher


@contextmanager
def unsaved(sweeper: Any) -> Iterator[None]:
    """Have the basic sweeper put its ``multirun.yaml``, all it needs a config for, out of sight."""
    with TemporaryDirectory() as scratch:
        sweeper.config = OmegaConf.create({"hydra": {"sweep": {"dir": scratch}}})
        yield


def planned(sweeper: Any) -> list[Sequence[str]]:
    """Return all the jobs of a basic sweeper that has started, and none for any other."""
    return [*chain(*getattr(sweeper, "overrides", None) or [])]


def numbered_batches(launcher: Any, numbers: Sequence[int]) -> Iterator[tuple[Sequence[int], int]]:
    """Yield batches, with the ``initial_job_idx`` that makes a launcher give jobs these numbers."""
    if type(launcher).__name__ in ("BasicLauncher", "JoblibLauncher", "RayLauncher"):
        first = _FirstNumber(numbers[0])
        first.numbers = numbers
        yield numbers, first
        return
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        in_a_row = [number for _, number in pairs]
        yield in_a_row, in_a_row[0]


class _FirstNumber(int):
    """Launchers number a job as ``initial_job_idx + position``, but a resume leaves gaps."""

    numbers: Sequence[int]

    def __add__(self, position: int) -> int:
        return self.numbers[position]


def outcome_of(job: JobReturn) -> Any:
    """Return a job's value or exception; the public property would print and raise."""
    return job._return_value


class _Repository(ConfigRepository):
    """Hydra copies its repository for every question, with all its plugins' configs inside."""

    def __deepcopy__(self, memo: object) -> "_Repository":
        return copy(self)  # the copy only ever gets a new list of sources


class Loader(ConfigLoaderImpl):
    """Adds the implied defaults to every config that it composes, in workers too."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        super().__init__(search_path)
        self.repository = _Repository(search_path)
        self.in_files: dict[tuple[str | None, ...], dict[str, Any]] = {}
        self.ready: dict[tuple[str, ...], DictConfig] = {}
        """Jobs that were composed to be checked, and that this process need not compose again."""
        self.merged: dict[str, DictConfig] = {}
        """The config of each defaults list. Merging is half of what composing costs."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"ready": {}, "merged": {}}

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        ready = self.ready.pop(tuple(sweep_overrides), None)
        return ready or super().load_sweep_config(master_config, sweep_overrides)

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], Any]:
        if config_name is None and not overrides:  # as help asks a hundred times
            return [], self.repository
        return super()._parse_overrides_and_create_caching_repo(config_name, overrides)

    def load_configuration(
        self, config_name: str | None, overrides: list[str], *args: Any, **kwargs: Any
    ) -> DictConfig:
        primed = self._primed(config_name, overrides)
        return primed.load_configuration(config_name, [], *args, **kwargs)

    def compute_defaults_list(
        self, config_name: str | None, overrides: list[str], run_mode: RunMode
    ) -> Any:
        return self._primed(config_name, overrides).compute_defaults_list(config_name, [], run_mode)

    def _primed(self, config_name: str | None, overrides: list[str]) -> "_Primed":
        parsed, repo = self._parse_overrides_and_create_caching_repo(config_name, overrides)
        more = implied(self._given(config_name, parsed, repo)) if config_name else {}
        lines = [f"{key}={value}" for key, value in more.items()]
        return _Primed(self, [*OverridesParser.create().parse_overrides(lines), *parsed], repo)

    def _given(self, config_name: str, parsed: list[Override], repo: Any) -> dict[str, Any]:
        """Return the choices and keys that the user gave, in YAML or as overrides."""
        parsed = [each for each in parsed if not each.is_sweep_override()]
        undotted = (each for each in parsed if "." not in each.key_or_group)
        chosen = [each for each in undotted if repo.group_exists(each.key_or_group)]
        key = (config_name, *(override.input_line for override in chosen))
        if key not in self.in_files:
            self.in_files[key] = self._given_in_files(config_name, chosen, repo)
        return self.in_files[key] | {o.key_or_group: o.value() for o in parsed if o not in chosen}

    def _given_in_files(self, config_name: str, chosen: list[Any], repo: Any) -> dict[str, Any]:
        found = create_defaults_list(repo, config_name, chosen, True, skip_missing=True)
        given: dict[str, Any] = {}
        for default in found.defaults:
            if str(default.package).partition(".")[0] not in ("", *GROUPS):
                continue
            loaded = self._load_single_config(default, repo)
            sections: Any = OmegaConf.to_container(loaded.config)
            if sections.get(WRAP):
                given[WRAP] = sections[WRAP]
            for group in GROUPS:
                if not isinstance(keys := sections.get(group), dict):
                    continue
                if loaded.provider != PROVIDER:
                    given |= {group if k == NAME else f"{group}.{k}": v for k, v in keys.items()}
                elif group in found.overrides.override_choices or keys[NAME] != STOCK[group]:
                    given[group] = keys[NAME]
        return given


class _Primed(ConfigLoaderImpl):
    """Composes once, from overrides that are parsed and files that are read already."""

    def __init__(self, loader: Loader, parsed: list[Override], repo: Any) -> None:
        self.repository, self.primed = loader.repository, (parsed, repo)
        self.merged = loader.merged

    def _parse_overrides_and_create_caching_repo(self, *_: Any, **__: Any) -> Any:
        return self.primed

    def _compose_config_from_defaults_list(self, defaults: list[Any], repo: Any) -> DictConfig:
        key = repr([[(x.config_path, x.package) for x in defaults], repo.get_sources()])
        if key not in self.merged:
            self.merged[key] = super()._compose_config_from_defaults_list(defaults, repo)
        config = deepcopy(self.merged[key])
        make_room(config, [each for each in self.primed[0] if not each.is_sweep_override()])
        return config
