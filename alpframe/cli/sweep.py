"""A multirun: Hydra's sweeper picks the jobs and its launcher runs them, under one parent run."""

import math
import shutil
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from itertools import chain
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from alpframe.cli import report
from alpframe.cli.comparing import publish
from alpframe.cli.console import explain, say, warn_once
from alpframe.cli.family import Family
from alpframe.cli.launchers import placement
from alpframe.cli.overrides import job_name, sweep_lines
from alpframe.cli.settings import Settings, preflight
from alpframe.cli.worker import Worker, data_digest
from alpframe.tracking import Record, connection, history
from alpframe.tracking.record import FAILED, FINISHED, KILLED, REUSED

Batch = Sequence[Sequence[str]]
_CRASH = "The worker process died, perhaps for lack of memory."


class Sweep:
    """Stands between the sweeper and the launcher, where every job passes before it starts.

    Hydra's callbacks cannot do this: they may not raise, and a failed job skips the last one.
    """

    def __init__(self, config: DictConfig, context: HydraContext) -> None:
        self.config, self.context = config, context
        self.folder = Path(config.hydra.sweep.dir)
        sweep_id = uuid.uuid4().hex
        self.cache_dir = self.folder / f".cache-{sweep_id}"
        self.worker = Worker(
            sweep_id=sweep_id,
            swept=frozenset(sweep_lines(config)),
            needs_objective=not config.hydra.sweeper._target_.endswith(".BasicSweeper"),
            cache_dir=self.cache_dir,
        )
        self.family: Family | None = None
        self.jobs: dict[int, Sequence[str]] = {}
        self.records: dict[int, Record] = {}

    def run(self) -> int:
        """Run all jobs, show the comparison, and return the exit status."""
        sweeper = self._sweeper()
        try:
            self.context.callbacks.on_multirun_start(self.config)
            sweeper.sweep(arguments=list(self.config.hydra.overrides.task))
            self.context.callbacks.on_multirun_end(self.config)
        except BaseException as error:
            if self.family:
                self._close(KILLED if isinstance(error, KeyboardInterrupt) else FAILED)
                say("The same command with resume=true runs only what is left.", error=True)
            raise
        return self._close(FINISHED)

    def launch(self, batch: Batch, initial_job_idx: int) -> list[JobReturn]:
        """Run a batch of the sweeper's jobs, and give it their objectives."""
        if self.family is None:
            self._open([*chain(*getattr(self.sweeper, "overrides", None) or [batch])])
        numbers = range(initial_job_idx, initial_job_idx + len(batch))
        self.jobs.update(zip(numbers, batch, strict=True))
        place = self.worker.placement = placement(self.config.hydra.launcher, len(batch))
        size = place.at_once or len(batch)
        for start in range(0, len(batch), size):
            self._launch(numbers[start : start + size])
        return [self._for_sweeper(number) for number in numbers]

    def _sweeper(self) -> Any:
        if OmegaConf.select(self.config, "hydra.sweeper.sampler.seed", default=0) is None:
            # A seeded sampler also repeats its trials, which lets a search resume.
            self.config.hydra.sweeper.sampler.seed = self.config.seed
        sweeper: Any = Plugins.instance().instantiate_sweeper(
            config=self.config, hydra_context=self.context, task_function=self.worker
        )
        self.sweeper = getattr(sweeper, "sweeper", sweeper)  # plugins wrap theirs
        self.launcher, self.sweeper.launcher = self.sweeper.launcher, self
        self.sweeper.validate_batch_is_legal = lambda batch: None  # _open() does more
        return sweeper

    def _open(self, upcoming: Batch) -> None:
        """Check every job that is known by now, and only then start the parent run."""
        loader = self.context.config_loader
        jobs = [preflight(loader.load_sweep_config(self.config, list(job))) for job in upcoming]
        _check_shared(jobs)
        remote = placement(self.config.hydra.launcher, len(jobs)).remote
        if not remote:
            _check_some_data_load(jobs)
        store = jobs[0].tracking.open()
        if remote and store and connection.sqlite_file(store.uri):
            warn_once(
                "Jobs on other machines cannot safely share a SQLite store. Start `mlflow server` "
                "and set tracking.uri to its address."
            )
        family = self.family = Family(self.config, store, resume=jobs[0].general.resume)
        self.worker.store, self.worker.parent_id = store, family.parent.run_id
        self.worker.done = frozenset(
            key
            for key, record in family.earlier.items()
            if record.objective is not None or not self.worker.needs_objective
        )

    def _launch(self, numbers: range) -> None:
        assert self.family
        try:
            returns = self.launcher.launch([self.jobs[n] for n in numbers], numbers.start)
        except BrokenProcessPool:
            self._after_crash(numbers)
            return
        for number, returned in zip(numbers, returns, strict=True):
            outcome = returned._return_value  # the property prints and raises for a failed job
            if not isinstance(outcome, Record):
                outcome = self._unfinished(number, FAILED, explain(outcome))
            elif outcome.status == REUSED:
                outcome = self.family.take_over(outcome)
            self.records[number] = outcome

    def _after_crash(self, numbers: range) -> None:
        """A dead worker takes joblib's whole pool with it: halve the rest to isolate its job."""
        assert self.family
        self._recover()
        if len(numbers) == 1:
            self.family.settle(FAILED, _CRASH)
            self.records.setdefault(numbers[0], self._unfinished(numbers[0], FAILED, _CRASH))
            return
        self.family.settle(KILLED)
        for stretch in _stretches([n for n in numbers if n not in self.records]):
            middle = len(stretch) // 2
            for half in filter(None, (stretch[:middle], stretch[middle:])):
                self._launch(half)

    def _recover(self) -> None:
        """Read the records that a launcher did not live to return."""
        for record in history.on_disk([self.folder]):
            ours = record.sweep_id == self.worker.sweep_id and record.status != KILLED
            if ours and record.number is not None:
                self.records.setdefault(record.number, record)

    def _unfinished(self, number: int, status: str, error: str = "") -> Record:
        name = job_name(self.jobs[number], self.worker.swept) or f"job {number}"
        return Record(name, {}, status, error=error)

    def _for_sweeper(self, number: int) -> JobReturn:
        record = self.records[number]
        objective = record.objective if record.status == FINISHED else math.inf
        if objective is None and self.worker.needs_objective:
            raise ValueError(f"The job {record.name} gives no validation error to optimise.")
        return JobReturn(self.jobs[number], status=JobStatus.COMPLETED, _return_value=objective)

    def _close(self, status: str) -> int:
        assert self.family
        shutil.rmtree(self.cache_dir, ignore_errors=True)
        if len(self.records) < len(self.jobs):
            self._recover()
        records = [self.records.get(n) or self._unfinished(n, KILLED) for n in self.jobs]
        if status == FINISHED and any(record.status != FINISHED for record in records):
            status = FAILED
        files: list[Path] = []
        try:
            report.show_notes(records, with_warnings=self.worker.placement.silent)
            say()
            files = publish(records, self.family.parent.name, self.folder)
        finally:
            self.family.close(status, files)
        if self.worker.needs_objective:
            report.show_best_objective(records)
        report.show_places(self.folder, self.worker.store)
        untracked = report.report_untracked([*records, self.family.parent], self.folder)
        return untracked or int(status != FINISHED)


def _check_shared(jobs: list[Settings]) -> None:
    if any(job.names["task"] in ("list", "compare") for job in jobs):
        raise ValueError("task=list and task=compare cannot be part of a sweep.")
    if len({(job.tracking, job.general.resume) for job in jobs}) > 1:
        raise ValueError("tracking.* and resume hold for a whole sweep, and cannot be swept.")


def _check_some_data_load(jobs: list[Settings]) -> None:
    """Make a wrong path or target one error instead of one for each job."""
    errors: dict[str, Exception] = {}
    for settings in jobs:
        source = repr(settings.describe()["data"])
        try:
            if source not in errors:
                data_digest(settings, settings.job())
                return
        except Exception as error:
            errors[source] = error
    raise next(iter(errors.values()))


def _stretches(numbers: list[int]) -> Iterator[range]:
    """Cut ascending numbers into ranges, since launchers number a batch's jobs in a row."""
    present = set(numbers)
    starts = [number for number in numbers if number - 1 not in present]
    ends = [number + 1 for number in numbers if number + 1 not in present]
    return map(range, starts, ends)
