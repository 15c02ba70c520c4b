"""A multirun: Hydra's sweeper picks the jobs and its launcher runs them, under one parent run."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from alpframe.cli import report
from alpframe.cli.console import say
from alpframe.cli.overrides import swept_keys
from alpframe.cli.settings import Settings, preflight
from alpframe.cli.worker import Worker
from alpframe.comparison import as_text, compare
from alpframe.tracking import Record
from alpframe.tracking.record import FAILED, FINISHED


class Sweep:
    """Stands between the sweeper and the launcher, where every job passes before it starts.

    Hydra's callbacks cannot do this: they may not raise, and a failed job skips the last one.
    """

    def __init__(self, config: DictConfig, context: HydraContext) -> None:
        self.config = config
        self.context = context
        self.folder = Path(config.hydra.sweep.dir)
        self.worker = Worker(store=None, swept=swept_keys(config))
        self.parent: Record | None = None
        self.records: list[Record] = []
        self.launcher: Any = None

    def run(self) -> int:
        """Run all jobs, show the comparison, and return the exit status."""
        sweeper: Any = Plugins.instance().instantiate_sweeper(
            config=self.config, hydra_context=self.context, task_function=self.worker
        )
        engine = getattr(sweeper, "sweeper", sweeper)  # plugins wrap theirs, to import it late
        self.launcher, engine.launcher = engine.launcher, self
        engine.validate_batch_is_legal = lambda batch: None  # launch() composes and checks them
        self.context.callbacks.on_multirun_start(self.config)
        sweeper.sweep(arguments=list(self.config.hydra.overrides.task))
        self.context.callbacks.on_multirun_end(self.config)
        return self._close()

    def launch(self, batch: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        """Check every job of a batch, run them, and give the sweeper their objectives."""
        jobs = [self._settings(overrides) for overrides in batch]
        if self.parent is None:
            self._open(jobs)
        records = [job.return_value for job in self.launcher.launch(batch, initial_job_idx)]
        self.records += records
        return [
            JobReturn(overrides, status=JobStatus.COMPLETED, _return_value=_objective(record))
            for overrides, record in zip(batch, records, strict=True)
        ]

    def _settings(self, overrides: Sequence[str]) -> Settings:
        return preflight(self.context.config_loader.load_sweep_config(self.config, list(overrides)))

    def _open(self, jobs: list[Settings]) -> None:
        store = self.worker.store = jobs[0].tracking.open()
        name = "sweep " + ", ".join(sorted(self.worker.swept))
        self.parent = Record(name.strip(), {}, output_dir=str(self.folder))
        if store:
            store.start(self.parent)
            self.worker.parent_id = self.parent.run_id

    def _close(self) -> int:
        assert self.parent
        comparison = compare(self.records)
        self.parent.status = FAILED if comparison.unfinished else FINISHED
        if self.worker.store:
            self.worker.store.finish(self.parent)
        report.show_notes(self.records)
        say(f"\n{as_text(comparison)}")
        report.show_places(self.folder, self.worker.store)
        return report.report_untracked(self.records, self.folder) or int(
            bool(comparison.unfinished)
        )


def _objective(record: Record) -> float | None:
    return record.objective if record.status == FINISHED else math.inf
