"""Run one job, in the caller's own process or in a launcher's worker."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, chdir, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, open_dict

from alpframe.data.loading import digest, load_dataset
from alpframe.running import command, hydra_files, provenance
from alpframe.running.config.effects import Effects
from alpframe.running.config.in_memory import HeldData
from alpframe.running.config.settings import Settings
from alpframe.running.errors import explain, is_requeueing, warnings_as_lines
from alpframe.running.launchers import Placement, exit_with_parent
from alpframe.running.lines import Naming, raw
from alpframe.running.models import local_file, model_file
from alpframe.running.own_metrics import add_own_metrics
from alpframe.running.plugins import TravellingPlugins, plugin_origins
from alpframe.running.tuning import add_search, tune
from alpframe.running.workplace import git_state
from alpframe.runtime.compiled import cache_problem, compile_seconds
from alpframe.runtime.threads import share_of_cores, thread_limit
from alpframe.tasks import TASKS, Job, Result
from alpframe.tracking import Record, Store
from alpframe.tracking.record import COMMAND, REFERENCE, REUSED, UNSWEPT, fingerprint
from alpframe.tracking.run_folder import file_digest
from alpframe.tracking.writer import RunWriter


class Listener:
    """Hears of the work as it goes on, in whichever process does it. This one says nothing."""

    def warn(self, line: str) -> None:
        """Take a warning."""

    def job_ended(self, record: Record) -> None:
        """Take the outcome of a sweep's job."""

    def progress(self, line: str) -> None:
        """Take news of the jobs in a queue."""


@dataclass
class Worker:
    """Hydra's task function, holding what all jobs of one command share. Launchers pickle it."""

    listener: Listener
    held: HeldData = field(default_factory=HeldData)
    store: Store | None = None
    parent_id: str | None = None
    sweep_id: str | None = None
    naming: Naming = field(default_factory=Naming)
    done: frozenset[str] = frozenset()
    """The keys of the jobs that need not run again, for data that only workers can read."""
    ranked_by: str = ""
    """The objective, if the jobs are a search's."""
    cache_dir: Path | None = None
    hydra_subfolder: str | None = None
    expected_digest: str = ""
    placement: Placement = field(default_factory=Placement)
    start_dir: Path = field(default_factory=Path.cwd)
    start_pid: int = field(default_factory=os.getpid)
    plugins: TravellingPlugins = field(default_factory=TravellingPlugins)
    git: dict[str, str] = field(default_factory=git_state)
    """As tags, from before any job wrote a file."""
    outcome: Result | BaseException | None = None
    """What a single run gave or raised; a sweep keeps only records."""

    def __call__(self, config: DictConfig) -> Record:
        """Run the job. A failure is part of the record, so that a sweep goes on."""
        with self._surroundings():
            hydra: Any = HydraConfig.get()
            settings = Settings.read(_with_hydra(config, hydra), self.held)
            record = self.record_of(settings, raw(hydra.overrides.task))
            record.output_dir = hydra.runtime.output_dir
            record.number = hydra.job.num if self.sweep_id else None
            if not (self.done and self._reuse(settings, record)):
                self._run(settings, record, hydra_files.of_job(config, hydra, self.hydra_subfolder))
        if self.sweep_id:
            self.listener.job_ended(record)
        return record

    def record_of(self, settings: Settings, lines: Sequence[str]) -> Record:
        """Return what is known of a job before its data are loaded."""
        record = Record(
            settings.title(),
            provenance.params(settings, self.plugins.digests),
            parent_id=self.parent_id,
            sweep_id=self.sweep_id,
            ineffective=Effects(settings).ineffective,
            ranked_by=self.ranked_by,
            data_label=settings.held.name if settings.held else "",
        )
        naming = replace(self.naming, by_stem=True) if settings.held else self.naming
        if name := naming(lines, record.data_name):
            record.name = name
            if unswept := naming.unswept(lines):
                record.tags[UNSWEPT] = " ".join(map(command.without_secrets, unswept))
        return record

    def _surroundings(self) -> ExitStack:
        """Make any process like the caller's own, with no more than its share of the cores."""
        if self.placement.pooled:
            exit_with_parent(self.start_pid)
        stack = ExitStack()
        if self.start_dir.is_dir():
            stack.enter_context(chdir(self.start_dir))
        if self.placement.threads:
            stack.enter_context(share_of_cores(self.placement.threads))
        return stack

    def _reuse(self, settings: Settings, record: Record) -> bool:
        with suppress(Exception):  # the run itself meets the same error, and records it
            found = data_digest(settings, settings.job())
            if replace(record, digest=found).key in self.done:
                record.digest, record.status = found, REUSED
        return record.status == REUSED

    def _run(self, settings: Settings, record: Record, texts: Mapping[str, str]) -> None:
        record.tags |= {COMMAND: command.of_job(settings), **self.git, **plugin_origins(settings)}
        if settings.reference:
            record.tags[REFERENCE] = settings.reference
        writer = RunWriter(record, self.store, inputs=_inputs(settings), **settings.writing())
        outcome: Result | BaseException
        with writer, warnings_as_lines(self.listener.warn) as record.warnings:
            try:
                writer.describe(
                    settings.describe(), {**texts, **self.plugins.descriptions(settings)}
                )
                writer.write_result(outcome := self._work(settings, record, writer.scratch))
            except (Exception, SystemExit) as error:
                if is_requeueing(error):
                    record.error = "Preempted or out of time, and put back in the queue."
                    raise
                writer.write_failure(outcome := error, explain(error))
        for line in writer.displaced:
            self.listener.warn(line)
        if isinstance(outcome, Result) and record.error:
            outcome = OSError(record.error)
        if not self.sweep_id:
            self.outcome = outcome

    def _work(self, settings: Settings, record: Record, scratch: Path) -> Result:
        job = settings.job()
        job.output_dir, job.cache_dir = scratch, self.cache_dir
        job.needs_objective = bool(self.ranked_by)
        record.digest = data_digest(settings, job) if settings.streams else job.split.digest
        if self.expected_digest not in ("", record.digest):
            warnings.warn("The data differ from those of the run that is repeated.", stacklevel=1)
        if not settings.streams:
            record.name_data(job.split.name)
            if job.split.name:
                job.title = f"{job.title.rpartition(' on ')[0]} on {job.split.name}"
        effects = Effects(settings, None if settings.streams else job.split)
        record.ineffective = effects.ineffective
        for line in effects.complaints(self.naming.swept):
            warnings.warn(line, stacklevel=1)
        with (
            thread_limit(settings.general.n_jobs),
            model_file(settings.general.model, settings.tracking.uri) as job.model,
        ):
            result = _perform(settings, job, record)
        if compile_seconds() and (problem := cache_problem()):
            result.notes.append(problem)
        return result


def _perform(settings: Settings, job: Job, record: Record) -> Result:
    """Choose the tuned keys, if there are any, and do the task."""
    job, search = tune(settings, job) if settings.grid.values else (job, Result())
    if not settings.streams:
        record.notes += job.split.notes
    result = TASKS[settings.names["task"]](job, **settings.values["task"])
    add_search(result, search)
    if not settings.streams:
        add_own_metrics(result)
    return result


def data_digest(settings: Settings, job: Job) -> str:
    """Return the digest of a job's data, without preprocessing them."""
    if not settings.streams:
        return job.digest
    if settings.held:
        return settings.held.digest()
    if job.dataset != "file":  # such rows are loaded whole anyway
        return digest(load_dataset(job.dataset, job.params, job.seed))
    path = Path(job.params["path"]).expanduser()
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    digests = {file.name: file_digest(file) for file in files if file.is_file()}
    return digests[path.name] if path.is_file() else fingerprint(digests)


def _inputs(settings: Settings) -> list[Path]:
    """Return the files that a job's keys name, which its results must not sweep away."""
    texts = [x for group in settings.values.values() for x in group.values() if isinstance(x, str)]
    paths = [Path(os.path.expanduser(text)) for text in texts]  # noqa: PTH111
    if model := settings.general.model:
        with suppress(ValueError):  # the job will say so
            paths += filter(None, [local_file(model)])
    return [*filter(os.path.isfile, paths)]


def _with_hydra(config: DictConfig, hydra: DictConfig) -> DictConfig:
    """Give back the node that Hydra took out of the job's config, if a value refers to it."""
    if "${hydra." in str(config):
        with open_dict(config := deepcopy(config)):
            config.hydra = hydra
    return config
