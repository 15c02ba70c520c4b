"""Serve ``tune.*``: validate a job's candidates on its training rows, and take the best."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from alpframe.running.config.effects import Effects
from alpframe.running.config.grid import Candidate
from alpframe.running.config.quoting import written
from alpframe.running.config.settings import Settings
from alpframe.running.errors import explain
from alpframe.tasks import Job, Result
from alpframe.tasks.base.clock import work_seconds
from alpframe.tasks.steps.tuning import has_target, inner_error
from alpframe.tracking.record import CHOSEN


def tune(settings: Settings, job: Job) -> tuple[Job, Result]:
    """Return the job of the best candidate, the first of equals, and the record of the search."""
    start, candidates = work_seconds(), _distinct(settings, job)
    _warn_of_easier_maps(settings, job, {key for each in candidates for key in each.point})
    jobs = _Jobs(settings, job)
    with TemporaryDirectory() as scratch:  # for the embeddings that candidates share
        errors = _errors(candidates, jobs, job.cache_dir or Path(scratch))
    best = candidates[errors.index(min(errors))]
    points = [{key: _text(x) for key, x in each.point.items()} for each in candidates]
    record = Result(
        metrics={"tune_seconds": work_seconds() - start},
        tables={"tuning": pd.DataFrame(points).assign(validation_error=errors)},
        tags={f"{CHOSEN}.{key}": _text(value) for key, value in best.point.items()},
    )
    if best.point:
        record.notes.append(f"Chosen on the training rows: {best}.")
    return jobs.of(best.settings), record


def add_search(result: Result, search: Result) -> None:
    """Add the search to the winner's result. Its time is part of what the method costs."""
    result.update(search)
    if "tune_seconds" in search.metrics:
        result.metrics["fit_seconds"] += search.metrics["tune_seconds"]


class _Jobs:
    """Builds the candidates' jobs, which share their rows unless they prepare them otherwise."""

    def __init__(self, settings: Settings, job: Job) -> None:
        self.settings, self.job = settings, job

    def of(self, settings: Settings) -> Job:
        own = settings.job()
        job = replace(self.job, options=own.options, extender=own.extender, embedder=own.embedder)
        job.params = own.params
        same_keys = settings.values["data"] == self.settings.values["data"]
        if same_keys and job.takes_distances == self.job.takes_distances:
            job.split = self.job.split
        return job


def _distinct(settings: Settings, job: Job) -> list[Candidate]:
    """Leave out the keys without effect, and the candidates that differ only in those."""
    found: dict[str, Candidate] = {}
    for each in settings.grid.candidates:
        effects = Effects(each.settings, job.split)
        point = {key: x for key, x in each.point.items() if not effects.reason_for(key)}
        found.setdefault(repr(point), each._replace(point=point))
    return [*found.values()]


def _warn_of_easier_maps(settings: Settings, job: Job, keys: set[str]) -> None:
    if job.has_given_map or has_target(job, settings.names["task"], settings.values["task"]):
        return
    groups = ("data", "embedder", *{"kernel"} & settings.estimators.embedder.filled)
    of_map = [x for x in keys if x.startswith(groups) and not x.startswith("embedder.extender")]
    if of_map:
        warnings.warn(
            f"Without a target, {' and '.join(sorted(of_map))} will be chosen for the map that is "
            "easiest to extend, which may be the one with the least detail.",
            stacklevel=1,
        )


def _errors(candidates: list[Candidate], jobs: _Jobs, cache_dir: Path) -> list[float]:
    task, options = jobs.settings.names["task"], jobs.settings.values["task"]
    errors, failures = [], {}
    for each in candidates:
        try:
            job = jobs.of(each.settings)
            job.cache_dir = cache_dir
            if not math.isfinite(error := inner_error(job, task, options)):
                raise ValueError("Its predictions are not finite.")
        except Exception as failure:
            error, failures[str(each)] = math.inf, failure
        errors.append(error)
    if len(failures) == len(candidates):
        raise next(iter(failures.values()))
    for name, reason in failures.items():
        warnings.warn(
            f"The candidate {name} failed, and was left out: {explain(reason)}", stacklevel=1
        )
    return errors


def _text(value: object) -> str:
    return value if isinstance(value, str) else written(value, plainly=True)
