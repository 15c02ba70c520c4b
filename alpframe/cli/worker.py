"""Run one job, in the command's own process or in a launcher's worker."""

import os
from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig
from threadpoolctl import threadpool_limits

from alpframe.cli.console import explain, say, warnings_as_lines
from alpframe.cli.launchers import Placement, exit_with_parent
from alpframe.cli.models import file_digest, model_file
from alpframe.cli.overrides import job_name
from alpframe.cli.settings import Settings
from alpframe.registry.plugin_files import VARIABLE as PLUGINS_VARIABLE
from alpframe.runtime.threads import thread_limit
from alpframe.tasks import TASKS, Job, Result
from alpframe.tracking import Record, Store
from alpframe.tracking.record import REUSED, fingerprint
from alpframe.tracking.writer import RunWriter


@dataclass
class Worker:
    """Hydra's task function, holding what all jobs of one command share. Launchers pickle it."""

    store: Store | None = None
    parent_id: str | None = None
    sweep_id: str | None = None
    swept: frozenset[str] = frozenset()
    done: frozenset[str] = frozenset()
    """The keys of the jobs that need not run again."""
    needs_objective: bool = False
    cache_dir: Path | None = None
    placement: Placement = field(default_factory=Placement)
    start_dir: Path = field(default_factory=Path.cwd)
    start_pid: int = field(default_factory=os.getpid)
    plugins: str | None = field(default_factory=lambda: os.environ.get(PLUGINS_VARIABLE))

    def __call__(self, config: DictConfig) -> Record:
        """Run the job. A failure is part of the record, so that a sweep goes on."""
        with self._surroundings():
            settings = Settings.read(config)
            hydra = HydraConfig.get()
            record = Record(
                job_name(hydra.overrides.task, self.swept) or settings.title(),
                settings.params(),
                output_dir=hydra.runtime.output_dir,
                parent_id=self.parent_id,
                sweep_id=self.sweep_id,
                number=hydra.job.num if self.sweep_id else None,
            )
            if not (self.done and self._reuse(settings, record)):
                self._run(settings, record)
        if self.sweep_id:
            say(f"{record.status.lower():8}  {record.name}")
        return record

    def _surroundings(self) -> ExitStack:
        """Make any process like the command's own, with no more than its share of the cores."""
        if self.placement.pooled:
            exit_with_parent(self.start_pid)
        if self.plugins:
            os.environ[PLUGINS_VARIABLE] = self.plugins
        stack = ExitStack()
        if self.start_dir.is_dir():
            stack.enter_context(chdir(self.start_dir))
        if self.placement.threads:
            stack.enter_context(threadpool_limits(self.placement.threads))
        return stack

    def _reuse(self, settings: Settings, record: Record) -> bool:
        with suppress(Exception):  # the run itself meets the same error, and records it
            digest = data_digest(settings, settings.job())
            if replace(record, digest=digest).key in self.done:
                record.digest, record.status = digest, REUSED
        return record.status == REUSED

    def _run(self, settings: Settings, record: Record) -> None:
        writer = RunWriter(record, self.store, settings.plugin_origins())
        with writer, warnings_as_lines() as record.warnings:
            try:
                writer.write_config(settings.describe())
                writer.write_result(self._work(settings, record))
            except (Exception, SystemExit) as error:
                writer.write_failure(error, explain(error))

    def _work(self, settings: Settings, record: Record) -> Result:
        job = settings.job()
        job.output_dir, job.cache_dir = Path(record.output_dir), self.cache_dir
        job.needs_objective = self.needs_objective
        record.digest = data_digest(settings, job)
        if not settings.streams:
            record.notes += job.split.notes
        with (
            thread_limit(settings.general.n_jobs),
            model_file(settings.general.model, settings.tracking.uri) as job.model,
        ):
            return TASKS[settings.names["task"]](job, **settings.values["task"])


def data_digest(settings: Settings, job: Job) -> str:
    """Return the digest of a job's data, loading them unless the task streams them."""
    if not settings.streams:
        return job.split.digest
    path = Path(job.params.get("path") or "").expanduser()
    return file_digest(path) if path.is_file() else fingerprint([job.dataset, job.seed])
