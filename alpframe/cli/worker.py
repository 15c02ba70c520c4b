"""Run one job, in the command's own process or in a launcher's worker."""

from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from alpframe.cli.console import explain, say, warnings_as_lines
from alpframe.cli.overrides import job_name
from alpframe.cli.settings import Settings
from alpframe.runtime.threads import thread_limit
from alpframe.tasks import TASKS, Result
from alpframe.tracking import Record, Store
from alpframe.tracking.writer import RunWriter


@dataclass
class Worker:
    """Hydra's task function, holding what all jobs of one command share. Launchers pickle it."""

    store: Store | None
    parent_id: str | None = None
    swept: set[str] = field(default_factory=set)
    start_dir: Path = field(default_factory=Path.cwd)

    def __call__(self, config: DictConfig) -> Record:
        """Run the job. A failure is part of the record, so that a sweep goes on."""
        # Relative paths mean what the user meant, wherever the launcher started this process.
        with chdir(self.start_dir if self.start_dir.is_dir() else "."):
            settings = Settings.read(config)
            hydra = HydraConfig.get()
            name = job_name(hydra.overrides.task, self.swept) or settings.title()
            record = Record(name, settings.params(), output_dir=hydra.runtime.output_dir)
            with RunWriter(record, self.store, self.parent_id) as writer:
                self._attempt(settings, writer)
        if self.swept:
            say(f"{record.status.lower():8}  {record.name}")
        return record

    def _attempt(self, settings: Settings, writer: RunWriter) -> None:
        with warnings_as_lines() as warned, thread_limit(settings.general.n_jobs):
            try:
                writer.write_config(settings.describe())
                writer.write_result(self._work(settings, writer.record))
            except Exception as error:
                writer.write_failure(error, explain(error))
        writer.record.warnings = warned

    def _work(self, settings: Settings, record: Record) -> Result:
        job = settings.job()
        job.output_dir = Path(record.output_dir)
        record.digest = job.split.digest
        record.notes += job.split.notes
        return TASKS[settings.names["task"]](job, **settings.values["task"])
