"""What a sweep varies, and the jobs that come of it."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from alpframe.running.config.groups import TUNE
from alpframe.running.config.in_memory import HeldData
from alpframe.running.config.nesting import names_parts
from alpframe.running.config.quoting import key_of, written
from alpframe.running.config.settings import Settings, preflight
from alpframe.running.errors import key_at_fault
from alpframe.running.hydra_private import Loader
from alpframe.running.lines import (
    Naming,
    alternatives,
    is_pattern,
    parsed,
    raw,
    with_files,
    without_foreign_keys,
)
from alpframe.tracking.record import fingerprint
from alpframe.version import __version__

_HOW_NOT_WHAT = ("launcher", "n_jobs", "resume", "tracking", "figure_format")
_SHOWN_ONLY = ("task.figures", "task.reference")


class Plan:
    """A sweep's lines: those of ``hydra.sweeper.params``, then the command's."""

    def __init__(self, config: DictConfig, loader: Loader, held: HeldData | None = None) -> None:
        self.config, self.loader, self.held = config, loader, held
        lines = [*_sweeper_params(config), *raw(config.hydra.overrides.task)]
        asked = {parsed(line).get_key_element(): line for line in lines}
        path = raw(config.data).get("path") if OmegaConf.is_dict(config.data) else None
        if "data.path" not in map(key_of, lines) and is_pattern(path):
            asked["data.path"] = f"data.path={written(path)}"
        what = {k: v for k, v in asked.items() if key_of(k).partition(".")[0] not in _HOW_NOT_WHAT}
        self.identity = fingerprint([config.hydra.job.config_name, what, __version__])
        """The same for two commands that ask for the same jobs."""
        self.typed = _as_typed(config)
        self.lines = [with_files(line) for line in asked.values()]
        self.sweeps = [line for line in self.lines if parsed(line).is_sweep_override()]
        has_pattern = self.lines != [*asked.values()]  # which may match a single file
        swept = frozenset([*map(key_of, self.sweeps), *["data.path"] * has_pattern])
        self.title = " ".join(["sweep", *(x for x in asked.values() if key_of(x) in swept)])
        self.naming = Naming(swept, has_pattern, {*map(key_of, what)} - {*swept, *_SHOWN_ONLY})
        self._owned: set[str] = set()

    def job(self, lines: Sequence[str], number: int) -> tuple[Settings, list[str]]:
        """Check a job. Return its settings, and its lines less the keys of other swept choices."""
        settings, taken = without_foreign_keys(lambda some: self._checked(some, number), lines)
        for line in lines:
            if line not in taken and key_of(line) not in self._owned:
                self._find_owner(line, taken)
                self._owned.add(key_of(line))
        idle = [f"{TUNE}.{key}" for key in settings.grid.lacking]
        return settings, [line for line in taken if key_of(line) not in idle]

    @property
    def swept_choices(self) -> list[str]:
        """The sweeps over components, whose keys differ."""
        groups = self.loader.list_groups("")
        choosing = (x for x in self.sweeps if not key_of(x).startswith(f"{TUNE}."))
        return [
            x for x in choosing if key_of(x).partition("/")[0] in groups or names_parts(key_of(x))
        ]

    def _checked(self, lines: list[str], number: int) -> Settings:
        config = self.loader.ready[tuple(lines)] = self.loader.load_sweep_config(self.config, lines)
        return preflight(config, number, self.held)

    def _find_owner(self, line: str, job: list[str]) -> None:
        """Raise unless one of the swept choices has the line's key."""
        swept = [x for x in self.swept_choices if key_of(x) != key_of(line)]
        fixed = [x for x in job if key_of(x) not in map(key_of, swept)]
        for chosen in product(*(alternatives(each, self.loader) for each in swept)):
            with suppress(Exception):  # the job that has these choices will report it
                lines = [*chosen, *fixed, line]
                if line in without_foreign_keys(self._known, lines)[1]:
                    return
        self._checked([*job, line], 0)

    def _known(self, lines: list[str]) -> None:
        """Raise for an unknown key, and for nothing else."""
        try:
            self._checked(lines, 0)
        except Exception as error:
            if key_at_fault(error):
                raise


def _as_typed(config: DictConfig) -> list[str]:
    """Return the sweep's words, less those for its folder: a repeat gets one of its own."""
    hydra, words = config.hydra, []
    for source in hydra.runtime.config_sources:
        words += ["--config-dir", source.path] * (source.provider == "command-line")
    words += ["--config-name", hydra.job.config_name] * (hydra.job.config_name != "config")
    own = [
        x for x in raw(hydra.overrides.hydra) if key_of(x) not in ("hydra.mode", "hydra.sweep.dir")
    ]
    return [*words, *raw(hydra.overrides.task), *own]


def _sweeper_params(config: DictConfig) -> list[str]:
    """Return them as written, unless an interpolation is what makes one a sweep."""
    lines = []
    params = config.hydra.sweeper.get("params")
    for key, value in (raw(params) if params else {}).items():
        with suppress(OmegaConfBaseException):
            if parsed(f"{key}={params[key]}").is_sweep_override():
                value = params[key]
        lines.append(f"{key}={value}")
    return lines
