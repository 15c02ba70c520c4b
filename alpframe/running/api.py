"""Run jobs and sweeps from Python, with the command's own words."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from alpframe.comparison import Comparison
from alpframe.running.config.groups import NAME, OWN
from alpframe.running.config.in_memory import HeldData
from alpframe.running.config.top_level import Tracking
from alpframe.running.errors import CONFIG_ERRORS, explain, warnings_as_lines
from alpframe.running.outcome import Run
from alpframe.running.request import parser, requested
from alpframe.running.single import run_single
from alpframe.running.studies import Archive
from alpframe.running.sweeps.sweep import Sweep
from alpframe.running.worker import Listener, Worker
from alpframe.tasks import Result
from alpframe.tracking import Record
from alpframe.tracking.record import FINISHED

__all__ = ["load_study", "run", "sweep"]

_UNNAMED = "data"


def run(*overrides: str, data: Any = None) -> Run:
    """Run one job as the command would, with its folder and its MLflow run.

    Parameters
    ----------
    *overrides : str
        The command's words, one to an argument, such as ``"data=diabetes", "extender.mu=1.5"``.
    data : data frame, AnnData or (X, y), optional
        In place of ``data.path``. It is read as its file would be, and is never changed.

    Returns
    -------
    Run
        With ``metrics``, ``curves``, ``tables``, ``figures`` and ``model``.

    Raises
    ------
    ValueError
        For a wrong key or value. An error in the job itself is raised as it is.
    """
    held = HeldData(None if data is None else {_UNNAMED: data})
    with _composed(overrides, held) as (config, context, digest):
        if config.hydra.mode == RunMode.MULTIRUN:
            raise ValueError("This is a sweep: call alpframe.sweep.")
        worker = Worker(Listener(), held, expected_digest=digest)
        record = run_single(config, context, worker)
    _warn(_troubles([record]))
    if isinstance(worker.outcome, SystemExit):  # which would end the caller's program
        raise RuntimeError(record.error) from worker.outcome
    if isinstance(worker.outcome, BaseException):
        raise worker.outcome
    assert isinstance(worker.outcome, Result)
    return Run(record, worker.outcome)


def sweep(*overrides: str, data: Any = None) -> Comparison:
    """Run every combination of the listed values, as ``alpframe -m`` would, and compare them.

    A job that fails gives a warning and a row in ``runs``; the others go on.

    Parameters
    ----------
    *overrides : str
        The command's words, one to an argument, such as ``"extender=alp,nn", "seed=0,1,2"``.
    data : dict, optional
        Data sets by name, each as for :func:`run`. Every job runs on each of them. A parallel
        launcher passes them through temporary files in the sweep's folder, which only you can read.

    Returns
    -------
    Comparison
        ``runs`` is a data frame with a row per run, and ``summary()`` has a row per method.

    Raises
    ------
    ValueError
        For a wrong key or value in any job, before the first one starts.
    RuntimeError
        If every job failed.
    """
    if isinstance(data, Mapping) and not data:
        raise ValueError("data= holds no data sets.")
    held = HeldData(data if data is None or isinstance(data, Mapping) else {_UNNAMED: data})
    with (
        warnings_as_lines(Listener().warn) as own,
        _composed(["--multirun", *overrides], held) as (config, context, _),
    ):
        jobs = Sweep(config, context, _QueueWatcher(), held)
        jobs.run()
    assert jobs.comparison is not None
    records = jobs.records
    failed = [record for record in records if record.status != FINISHED]
    failures = [f"The job {record.name} failed: {record.error}" for record in failed]
    if len(failed) == len(records):
        raise RuntimeError(f"No job finished. {failures[0]}")
    _warn([*own, *_troubles([*records, jobs.parent]), *failures])
    return jobs.comparison


def load_study(
    *folders_or_run_ids: str | os.PathLike[str],
    metric: str | None = None,
    reference: str | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
) -> Comparison:
    """Compare the runs of earlier sweeps, as ``task=compare`` would, and write nothing.

    Parameters
    ----------
    *folders_or_run_ids : str or path
        Sweeps' folders, or the ids of their runs in MLflow. By default the store's last sweep.
    metric : str, optional
        What to rank by.
    reference : str, optional
        The method to test each of the others against. By default the sweep's own, if it had one.
    tracking_uri, experiment : str, optional
        Where run ids are looked up, as by the keys ``tracking.uri`` and ``tracking.experiment``.

    Returns
    -------
    Comparison
        As from :func:`sweep`.
    """
    archive = Archive(Tracking(uri=tracking_uri, experiment=experiment))
    return archive.compare([os.fspath(source) for source in folders_or_run_ids], metric, reference)


class _QueueWatcher(Listener):
    """Says nothing but what a cluster's queue is doing, where a call may wait for hours."""

    def progress(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)


@contextmanager
def _composed(
    words: Sequence[str], held: HeldData
) -> Iterator[tuple[DictConfig, HydraContext, str]]:
    """Compose the words, and turn the errors of Hydra, now and later, into ``ValueError``."""

    def refuse(message: str) -> NoReturn:
        raise ValueError(f"{message[0].upper()}{message[1:]}.")

    if not all(isinstance(word, str) for word in words):
        raise TypeError('Give each of the command\'s words as text, as in run("seed=1").')
    flags = parser()
    flags.error = refuse  # type: ignore[method-assign]
    args = flags.parse_intermixed_args([*words, *held.words(words)])
    if args.help or args.hydra_help or args.cfg or args.info or args.shell_completion:
        raise ValueError("Flags that only show something belong to the command.")
    try:
        with requested(args) as request:
            config, context = request.compose()
            if config.task.get(NAME) in OWN["task"]:
                raise ValueError(
                    "In Python, alpframe.load_study stands for task=compare, and "
                    "alpframe.available for task=list."
                )
            yield config, context, request.expected_digest
    except CONFIG_ERRORS as error:
        raise ValueError(explain(error)) from None


def _troubles(records: Iterable[Record]) -> list[str]:
    return [
        line for record in records for line in (*record.warnings, record.tracking_error) if line
    ]


def _warn(lines: Iterable[str]) -> None:
    for line in dict.fromkeys(lines):
        warnings.warn(line, stacklevel=3)
