"""Check a composed config and build what it describes, without touching any data."""

from copy import deepcopy
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from alpframe.cli import choices, models
from alpframe.cli.choices import GROUPS, NAME
from alpframe.cli.schema import Key, checked, keys_of
from alpframe.data import DataOptions
from alpframe.registry import unknown_name
from alpframe.registry.components import origin
from alpframe.tasks import TASKS, Job, check_job
from alpframe.tracking import Store
from alpframe.tracking.record import flatten

_INCIDENTAL = ("n_jobs", "resume")


@dataclass(frozen=True)
class General:
    """The top-level keys."""

    seed: int = 0
    n_jobs: int | None = None
    exact_loocv: bool = False
    model: str | None = None
    resume: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise ValueError(f"seed must be from 0 to {2**32 - 1}, not {self.seed}.")
        if self.n_jobs == 0:
            raise ValueError("n_jobs must be a number of threads, or null for all cores, not 0.")


@dataclass(frozen=True)
class Tracking:
    """The ``tracking.*`` keys."""

    enabled: bool = True
    uri: str | None = None
    experiment: str | None = None

    def open(self) -> Store | None:
        """Connect to the store, unless tracking is off."""
        return Store.open(self.uri, self.experiment) if self.enabled else None


@dataclass
class Settings:
    """One job's config, with every key known and every value of its declared type."""

    general: General
    tracking: Tracking
    names: dict[str, str] = field(default_factory=dict)
    """The choice in each group."""
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The keys of each group."""
    extras: dict[str, Any] = field(default_factory=dict)
    """Top-level keys that the user added, such as ``+note=pilot``."""

    @classmethod
    def read(cls, config: DictConfig) -> "Settings":
        """Raise ValueError for the first unknown key or value of the wrong type."""
        plain = {str(key): _resolved(config[key]) for key in config if key != "hydra"}
        known = keys_of(General)
        general = checked("", {key: plain.pop(key) for key in known if key in plain}, known)
        tracking = checked("tracking", _section(plain, "tracking"), keys_of(Tracking))
        settings = cls(General(**general), Tracking(**tracking))
        for group in GROUPS:
            values = _section(plain, group)
            if NAME not in values:
                raise ValueError(
                    f"The {group} config names no component: start its YAML file with, "
                    f"for instance, 'defaults: [{choices.names(group)[0]}]'."
                )
            name = settings.names[group] = values.pop(NAME)
            keys = choices.all_keys(group, name)
            if choices.takes_any_key(group, name):
                keys |= {key: Key(Any, None) for key in values if key not in keys}
            settings.values[group] = checked(group, values, keys)
        _refuse_near_misses(plain, [*known, *GROUPS, "tracking"])
        settings.extras = plain
        return settings

    @property
    def streams(self) -> bool:
        """Whether the task reads its data piece by piece, with a saved model."""
        return self.names["task"] == "predict"

    def describe(self) -> dict[str, Any]:
        """Return the resolved config, less ``tracking``, whose address may hold a password."""
        groups = {group: {NAME: self.names[group], **self.values[group]} for group in GROUPS}
        return {**groups, **vars(self.general), **self.extras}

    def params(self) -> dict[str, str]:
        """Return the flattened config, less the keys that have no bearing on the result."""
        params = flatten({key: v for key, v in self.describe().items() if key not in _INCIDENTAL})
        if self.general.model and (path := models.local_file(self.general.model)):
            params["model_digest"] = models.file_digest(path)
        return params

    def plugin_origins(self) -> dict[str, str]:
        """Return, as tags, the package and version or the file of each chosen plugin."""
        origins = {group: origin(kind, self.names[group]) for group, kind in choices.KIND.items()}
        return {
            f"plugin.{g}": source for g, source in origins.items() if source not in ("", "built-in")
        }

    def title(self) -> str:
        """Name the job by its method and data."""
        names = self.names
        method = "+".join(n for n in (names["embedder"], names["extender"]) if n != "none")
        data = Path(str(self.values["data"].get("path", names["data"]))).name
        return f"predict on {data}" if self.streams else f"{names['task']} {method} on {data}"

    def job(self) -> Job:
        """Build the components, and raise ValueError for a value that one of them refuses."""
        data = dict(self.values["data"])
        options = DataOptions(**{key: data.pop(key) for key in keys_of(DataOptions)})
        self._build("kernel")  # checked even where nothing uses it
        return Job(
            dataset=self.names["data"],
            params=data,
            options=options,
            extender=self._build("extender"),
            embedder=self._build("embedder"),
            seed=self.general.seed,
            exact_loocv=self.general.exact_loocv,
        )

    def _build(self, group: str) -> Any:
        name = self.names[group]
        filled = {key: self._filling(key) for key in choices.filled_parameters(group, name)}
        try:
            component = choices.factory(group, name)(**self.values[group], **filled)
            if hasattr(component, "check_params"):
                component.check_params()
            elif hasattr(component, "_parameter_constraints"):
                component._validate_params()  # scikit-learn's estimators have no public check
        except (ValueError, TypeError) as error:
            raise ValueError(f"{group}={name}: {error}") from error
        return component

    def _filling(self, parameter: str) -> Any:
        if parameter in GROUPS:
            return self._build(parameter)
        return self.general.n_jobs if parameter == "n_jobs" else self.general.seed


def preflight(config: DictConfig) -> Settings:
    """Return a job's settings, having made sure that its components accept them."""
    before = HydraConfig.instance().cfg
    ahead = deepcopy(config)  # stand-ins for what Hydra fills in when the job starts
    ahead.hydra.job.num, ahead.hydra.job.id, ahead.hydra.runtime.output_dir = 0, "0", "."
    HydraConfig.instance().set_config(ahead)
    try:
        settings = Settings.read(ahead)
    finally:
        HydraConfig.instance().cfg = before
    job, model = settings.job(), settings.general.model
    if model and not settings.streams:
        raise ValueError("model= names a saved model to apply: add task=predict.")
    if model:
        job.model = models.local_file(model) or Path(model)  # a run's model is fetched later
    if (task := settings.names["task"]) in TASKS:
        check_job(task, job, settings.values["task"])
    return settings


def _resolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node


def _section(plain: dict[str, Any], key: str) -> dict[str, Any]:
    section = plain.pop(key, None)
    if not isinstance(section, dict):
        raise ValueError(
            f"{key} must hold keys, not {section!r}. In YAML, make a choice in the defaults "
            "list, as in 'override /extender: alp'."
        )
    return section


def _refuse_near_misses(extras: dict[str, Any], known: list[str]) -> None:
    """Let users add keys of their own, but not ones that look like slips of the pen."""
    for key in extras:
        if get_close_matches(key, known, cutoff=0.75):
            raise ValueError(unknown_name("key", key, known))
