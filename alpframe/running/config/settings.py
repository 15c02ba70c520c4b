"""Check a composed config and build what it describes, without touching any data."""

import os
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from alpframe.data import DataOptions, InMemory
from alpframe.registry import lookup, unknown_name
from alpframe.running import models
from alpframe.running.config import choices
from alpframe.running.config.estimators import PRECOMPUTED, Estimators
from alpframe.running.config.grid import Grid, asked_of
from alpframe.running.config.groups import GROUPS, NAME, TUNE, WRAP
from alpframe.running.config.in_memory import HeldData
from alpframe.running.config.nesting import below, spread, under
from alpframe.running.config.parts import Part
from alpframe.running.config.schema import checked, keys_of
from alpframe.running.config.top_level import General, Tracking
from alpframe.tasks import TASKS, Job, check_job
from alpframe.tasks.steps.tuning import TUNABLE_TASKS

_GUARDED = ("seed", "n_jobs", "exact_loocv", "model", "resume", "tracking")
"""Not every top-level key: a new one must not outlaw keys that users have, such as ``+cores``."""


@dataclass
class Settings:
    """One job's config, with every key known and every value of its declared type."""

    general: General
    tracking: Tracking
    names: dict[str, str] = field(default_factory=dict)
    """The choice in each group."""
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The keys of each group and of ``wrap``, with dots in those of inner components."""
    extras: dict[str, Any] = field(default_factory=dict)
    """Top-level keys that the user added, such as ``+note=pilot``."""
    unused_extras: list[str] = field(default_factory=list)
    """Those to which no other key refers."""
    folder: Path = Path()
    """Where a sweep's job will write, as `preflight` found."""
    held: InMemory | None = None
    """The data, if they were given in Python."""
    reference: str | None = None
    """``task.reference``, which has no bearing on the job itself."""
    grid: Grid = field(default_factory=Grid)
    """What ``tune.*`` asks of this job."""

    @classmethod
    def read(cls, config: DictConfig, held: HeldData | None = None) -> "Settings":
        """Raise ValueError for the first unknown key or value of the wrong type."""
        plain = {str(key): _resolved(config[key]) for key in config if key != "hydra"}
        asked = asked_of(plain)
        settings = cls._of(plain)
        if settings.names["data"] == "file":
            source = (held or HeldData()).resolve(settings.values["data"]["path"])
            settings.held = source if isinstance(source, InMemory) else None
        text = str([node for key, node in config.items_ex(resolve=False) if key != "hydra"])
        settings.unused_extras = [key for key in settings.extras if f"${{{key}" not in text]
        if asked and settings.names["task"] in TASKS:
            settings._lay_out(asked)
        return settings

    def _lay_out(self, asked: dict[str, list[Any]]) -> None:
        if (task := self.names["task"]) not in TUNABLE_TASKS:
            raise ValueError(
                f"task={task} has no error to choose by, so it takes no {TUNE}.* keys. "
                "Tune with task=fit or task=extend."
            )
        self.grid = Grid.of(asked, self.describe(), lambda each: self._of(each | {"tracking": {}}))
        for variant in self.variants:
            variant.held = self.held

    @property
    def variants(self) -> list["Settings"]:
        """What the job may turn out to be."""
        return [each.settings for each in self.grid.candidates] or [self]

    @classmethod
    def _of(cls, plain: dict[str, Any]) -> "Settings":
        plain, known = spread(plain, WRAP), keys_of(General)
        if isinstance(wrap := plain.get(WRAP), list) and not any(map(_is_pair, wrap)):
            plain[WRAP] = wrap if wrap[1:] else next(iter(wrap), None)  # one spelling for each
        general = checked("", {key: plain.pop(key) for key in known if key in plain}, known)
        tracking = checked("tracking", _section(plain, "tracking"), keys_of(Tracking))
        settings = cls(General(**general), Tracking(**tracking))
        for group in GROUPS:
            values = settings.values[group] = _section(plain, group)
            if NAME not in values:
                raise ValueError(
                    f"The {group} config names no component: start its YAML file with, "
                    f"for instance, 'defaults: [{choices.names(group)[0]}]'."
                )
            settings.names[group] = values.pop(NAME)
        settings.values[WRAP] = below(plain, WRAP)
        settings._check_keys()
        settings.reference = settings.values["task"].pop("reference", None)
        settings.extras = {key: x for key, x in plain.items() if not key.startswith(f"{WRAP}.")}
        _refuse_near_misses(settings.extras, [*_GUARDED, *GROUPS])
        return settings

    def _check_keys(self) -> None:
        """Put the values in their declared types, and add the defaults of inner components."""
        self.values = {group: part.values() for group, part in self.parts.items()} | {WRAP: {}}
        for wrapper in self.estimators.wrappers:
            self.values[WRAP] |= below(under(wrapper.key, wrapper.values()), WRAP)
        takes_rows = self.names["embedder"] == "none" and "metric" in self.values["extender"]
        if takes_rows and self.estimators.on_distances:
            self.values["extender"]["metric"] = PRECOMPUTED

    @property
    def streams(self) -> bool:
        """Whether the task reads its data piece by piece, with a saved model."""
        return self.names["task"] == "predict"

    @cached_property
    def estimators(self) -> Estimators:
        """The builder of the job's extender and embedder."""
        general = self.general
        return Estimators(self.names, self.values, general.wrap, general.seed, general.n_jobs)

    @cached_property
    def parts(self) -> dict[str, Part]:
        """The choice of each group."""
        method = self.estimators
        others = [Part(x, self.names[x], x, self.values[x]) for x in ("task", "data")]
        return {x.key: x for x in (*others, method.kernel, method.extender, method.embedder)}

    def describe(self) -> dict[str, Any]:
        """Return the resolved config, less ``tracking``, whose address may hold a password."""
        groups = {group: {NAME: self.names[group], **self.values[group]} for group in GROUPS}
        wrappers = under(WRAP, self.values.get(WRAP, {}))
        return {
            **groups,
            **vars(self.general),
            **wrappers,
            **under(TUNE, self.grid.values),
            **self.extras,
        }

    def defaults(self) -> dict[str, Any]:
        """Return the default of every key that the job's components have, by its full name."""
        found = vars(General()).copy()
        for part in (*self.parts.values(), *self.estimators.wrappers):
            found |= under(part.key, part.defaults())
        return found

    def writing(self) -> dict[str, Any]:
        """Return how results are to be written."""
        guard_csv = self.values["data"].get("guard_csv", True)
        return {"figure_format": self.general.figure_format, "guard_csv": guard_csv}

    def title(self) -> str:
        """Name the job by its task, method and data."""
        task = self.names["task"]
        return f"predict on {self._data_name}" if self.streams else f"{task} {self._subject}"

    def job(self) -> Job:
        """Build the components, and raise ValueError for a value that one of them refuses."""
        data: dict[str, Any] = self.values["data"] | ({"path": self.held} if self.held else {})
        shared = choices.shared_keys("data", self.names["data"])
        options = DataOptions(**{key: data.pop(key) for key in shared})
        extender, embedder = self.estimators.build()
        for name in self.general.score_names:
            lookup("score", name)
        job = Job(
            dataset=self.names["data"],
            params=data,
            options=options,
            extender=extender,
            embedder=embedder,
            seed=self.general.seed,
            exact_loocv=self.general.exact_loocv,
            scores=self.general.score_names,
            title=self._subject,
        )
        return job.for_task(self.names["task"], self.values["task"])

    @property
    def _data_name(self) -> str:
        if self.held:
            return self.held.name
        return Path(str(self.values["data"].get("path", self.names["data"]))).name

    @property
    def _subject(self) -> str:
        if self.streams:  # the method is the saved model's, whatever the groups say
            return f"New rows from {self._data_name}"
        method = "|".join(dict.fromkeys(each._method for each in self.variants))
        return f"{'tuned ' * bool(self.grid.values)}{method} on {self._data_name}"

    @property
    def _method(self) -> str:
        extender, placer = self.estimators.title(), self.estimators.placer
        if self.names["task"] in ("embed", "extend"):  # they are about the map
            extender = placer.title() if placer else "none"
        return "+".join(name for name in (self.names["embedder"], extender) if name != "none")


def preflight(config: DictConfig, number: int = 0, held: HeldData | None = None) -> Settings:
    """Return a job's settings, having made sure that its components accept them."""
    before = HydraConfig.instance().cfg
    ahead = deepcopy(config)  # stand-ins for what Hydra fills in when the job starts
    hydra = ahead.hydra
    hydra.job.num, hydra.job.id, hydra.runtime.output_dir = number, str(number), "."
    HydraConfig.instance().set_config(ahead)
    try:
        settings = Settings.read(ahead, held)
        if hydra.mode == RunMode.MULTIRUN:
            folder = Path(hydra.sweep.dir, str(hydra.sweep.subdir))
            settings.folder = Path(os.path.normpath(folder))
    finally:
        HydraConfig.instance().cfg = before
    for each in settings.grid.candidates:
        try:
            _check(each.settings)
        except ValueError as error:
            raise ValueError(f"With {each} from {TUNE}.*: {error}") from error
    if not settings.grid.candidates:
        _check(settings)
    return settings


def _check(settings: Settings) -> None:
    job, model = settings.job(), settings.general.model
    if model and not settings.streams:
        raise ValueError("model= names a saved model to apply: add task=predict.")
    if model:
        job.model = models.local_file(model) or Path(model)  # a run's model is fetched later
    if (task := settings.names["task"]) in TASKS:
        check_job(task, job, settings.values["task"])


def _resolved(node: Any) -> Any:
    return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, list)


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
