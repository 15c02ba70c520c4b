"""A multirun: Hydra's sweeper picks the jobs and its launcher runs them, under one parent run."""

import shutil
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig

from alpframe.comparison import Comparison
from alpframe.running import command, hydra_files, hydra_private
from alpframe.running.cluster import waiting
from alpframe.running.cluster.submission import check_time_limit
from alpframe.running.config.grid import check_tuned_keys
from alpframe.running.config.in_memory import HeldData
from alpframe.running.config.settings import Settings
from alpframe.running.launchers import placement
from alpframe.running.studies import check_reference, compare_sweep, publish
from alpframe.running.sweeps import checks
from alpframe.running.sweeps.dispatch import Dispatcher, PlannedJob
from alpframe.running.sweeps.family import Family
from alpframe.running.sweeps.plan import Plan
from alpframe.running.sweeps.resuming import EarlierJobs
from alpframe.running.sweeps.search import OBJECTIVE, Search
from alpframe.running.worker import Listener, Worker
from alpframe.tracking import Record, Store, connection
from alpframe.tracking.record import COMMAND, FAILED, FINISHED, KILLED, REUSED

Batch = Sequence[Sequence[str]]
_MANY_JOBS = 100  # checking them takes several seconds


class Sweep:
    """Stands between the sweeper and the launcher, where every job passes before it starts.

    Hydra's callbacks cannot do this: they may not raise, and a failed job skips the last one.
    A *trial* is one of the sweeper's choices: one job, or in a search one for each seed.
    """

    def __init__(
        self,
        config: DictConfig,
        context: HydraContext,
        listener: Listener,
        held: HeldData | None = None,
    ) -> None:
        self.config, self.context = config, context
        self.folder = Path(config.hydra.sweep.dir)
        self.plan = Plan(config, cast(hydra_private.Loader, context.config_loader), held)
        is_basic = config.hydra.sweeper._target_.endswith(".BasicSweeper")
        self.search = None if is_basic else Search(config, self.plan)
        sweep_id = uuid.uuid4().hex
        self.cache_dir = waiting.cache_folder(self.folder, sweep_id)
        self.worker = Worker(
            listener,
            held=held or HeldData(),
            sweep_id=sweep_id,
            naming=self.plan.naming,
            ranked_by=OBJECTIVE if self.search else "",
            cache_dir=self.cache_dir,
            hydra_subfolder=hydra_files.take_over(config),
        )
        self.parent = Record(
            self.plan.title, {}, output_dir=str(self.folder), ranked_by=self.worker.ranked_by
        )
        self.jobs: list[PlannedJob] = []
        self.objectives: list[tuple[float, str]] = []
        """Of a search's trials, with their names."""
        self.comparison: Comparison | None = None
        """Of whatever ran, even if the sweep was cut short."""
        self._dispatcher: Dispatcher | None = None
        self._has_comparison = False
        """Whether an earlier sweep left one in the folder."""
        self._earlier: EarlierJobs | None = None
        self._trials: list[list[int]] = []
        """The jobs' numbers, for each trial that is checked and not yet launched."""
        self._folders: dict[Path, Sequence[str]] = {}

    @property
    def records(self) -> list[Record]:
        """Of the jobs that have ended."""
        return [job.record for job in self.jobs if job.record]

    def run(self) -> None:
        """Run all jobs, and compare them."""
        self.config.hydra.overrides.task = self.plan.lines
        if self.config.hydra.sweeper.get("params"):
            self.config.hydra.sweeper.params = None  # the plan has them
        self.sweeper: Any = Plugins.instance().instantiate_sweeper(
            config=self.config, hydra_context=self.context, task_function=self.worker
        )
        self.launcher = hydra_private.intercept(self.sweeper, self)
        try:
            self.context.callbacks.on_multirun_start(self.config)
            with self.search.sampling() if self.search else hydra_private.unsaved(self.sweeper):
                self.sweeper.sweep(arguments=(self.search or self.plan).lines)
            self.context.callbacks.on_multirun_end(self.config)
        except BaseException as error:
            if self._dispatcher:
                self._close(error)
            raise
        self._close(None)

    def launch(self, batch: Batch, initial_job_idx: int) -> list[JobReturn]:
        """Run a batch of the sweeper's trials, and give it their objectives."""
        if not self._trials:
            self._take_in(hydra_private.planned(self.sweeper) or batch)
        assert self._dispatcher
        trials = [self._trials.pop(0) for _ in batch]
        if numbers := sorted({n for trial in trials for n in trial if not self.jobs[n].record}):
            place = self.worker.placement = placement(self.config.hydra.launcher, len(numbers))
            if place.pooled or place.submitted:  # whose workers see the sweep's folder
                self.worker.held.share(self.cache_dir)
            self._dispatcher.run(numbers)
        if self.search:
            self.search.reseed()
        return [self._for_sweeper(*pair) for pair in zip(batch, trials, strict=True)]

    def _take_in(self, trials: Batch) -> None:
        """Check these trials' jobs, take over the finished ones, and only then touch the parent."""
        n_known = len(self.jobs)
        if len(trials) >= _MANY_JOBS:
            self.worker.listener.progress(f"Checking {len(trials):,} jobs before the first starts.")
        for trial in trials:
            repeats = self.search.repeats if self.search else [()]
            self._trials.append([self._number([*trial, *repeat]) for repeat in repeats])
        if not self._dispatcher:
            self._prepare([job.settings for job in self.jobs if job.settings])
        reused = self._take_over(self.jobs[n_known:])
        if not self._dispatcher:
            self._open()
        assert self._dispatcher
        self._dispatcher.family.adopt(reused)

    def _number(self, lines: list[str]) -> int:
        """Check a job and return its number: an earlier job's, if it comes to the same."""
        try:
            settings, taken = self.plan.job(lines, len(self.jobs))
        except ValueError:
            if not self._dispatcher:
                raise
            settings, taken = None, lines
        if taken != lines and taken in (known := [job.lines for job in self.jobs]):
            return known.index(taken)
        blank = Record(self.plan.naming(taken) or f"job {len(self.jobs)}", {})
        if settings:
            checks.claim_folder(self._folders, settings.folder, taken)
            self.worker.plugins.pack_for(settings)
            blank = self.worker.record_of(settings, taken)
        self.jobs.append(PlannedJob(taken, settings, blank))
        return len(self.jobs) - 1

    def _prepare(self, jobs: list[Settings]) -> None:
        self.first = jobs[0]
        checks.check_shared(jobs)
        if not self.search:  # whose later trials are not known yet
            check_reference([job.blank for job in self.jobs], self.first)
        if not (self.search and self.plan.swept_choices):
            check_tuned_keys([job.grid for job in jobs])
        if self.search:
            self.parent.warnings += self.search.caveats(jobs)
        for line in self.parent.warnings:
            self.worker.listener.warn(line)
        self.parent.tags |= {COMMAND: command.of_sweep(self.plan.typed, jobs), **self.worker.git}
        place = placement(self.config.hydra.launcher, len(jobs))
        if place.submitted:
            check_time_limit(self.config.hydra.launcher)
        if not place.remote:
            checks.check_some_data_load(jobs)
        store = self.worker.store = self.first.tracking.open()
        if place.remote and store and connection.sqlite_file(store.uri):
            warnings.warn(
                "Jobs on other machines cannot safely share a SQLite store. Start `mlflow server` "
                "and set tracking.uri to its address.",
                stacklevel=1,
            )
        if self.first.general.resume:
            self._look_back(store)

    def _look_back(self, store: Store | None) -> None:
        earlier = self._earlier = EarlierJobs(store, self.folder, self.plan.identity)
        earlier.wait({job.blank.config_key for job in self.jobs}, self.worker.listener.progress)
        earlier.gather(need_objective=bool(self.search))
        self.parent.run_id, self.worker.done = earlier.parent_id, frozenset(earlier.finished)

    def _take_over(self, jobs: list[PlannedJob]) -> list[Record]:
        if not self._earlier:
            return []
        results, needed = {}, []
        for job in jobs:
            if not job.settings:
                continue
            job.record = self._earlier.result_of(job.blank, job.settings)
            if job.record:
                results[job.settings.folder] = job.record
                self.worker.listener.job_ended(replace(job.record, status=REUSED))
            else:
                needed.append(job.settings.folder)
        self._earlier.clear_the_way(results, needed)
        return [*results.values()]

    def _open(self) -> None:
        identity = self.plan.identity
        family = Family(self.parent, identity, self.worker.store)
        self.worker.parent_id = self.parent.run_id
        self._dispatcher = Dispatcher(
            self.launcher, self.worker, family, self.jobs, identity, self._earlier
        )
        self.folder.mkdir(parents=True, exist_ok=True)
        self._has_comparison = (self.folder / "comparison.csv").exists()
        if not self._has_comparison:
            hydra_files.write_for_sweep(self.config, self.worker.hydra_subfolder, self.folder)

    def _for_sweeper(self, trial: Sequence[str], numbers: list[int]) -> JobReturn:
        objective = None
        if self.search:
            objective = self.search.objective([cast(Record, self.jobs[n].record) for n in numbers])
            taken = [line for line in trial if line in self.jobs[numbers[0]].lines]
            self.objectives.append((objective, self.plan.naming(taken)))
        return JobReturn(trial, None, None, None, None, JobStatus.COMPLETED, objective)

    def _close(self, error: BaseException | None) -> None:
        assert self._dispatcher
        family, alive = self._dispatcher.family, self._dispatcher.give_up()
        if error and alive:
            error.add_note(waiting.how_to_cancel(alive))
            waiting.hand_over(self.cache_dir)
        else:
            shutil.rmtree(self.cache_dir, ignore_errors=True)
            family.settle(KILLED)
        records, files = self.records, []
        finished = [record.status == FINISHED for record in records]
        status = FINISHED if all(finished) and not error else FAILED
        try:
            family.catch_up(records)
            self.comparison = compare_sweep(records, self.first)
            if any(finished) or not self._has_comparison:  # else the folder's own says more
                hydra_files.write_for_sweep(self.config, self.worker.hydra_subfolder, self.folder)
                files = publish(self.comparison, self.parent, self.folder, self.first)
        finally:
            family.close(KILLED if isinstance(error, KeyboardInterrupt) else status, files)
