"""The error by which ``tune.*`` chooses: on folds of a job's training rows."""

from collections.abc import Mapping
from typing import Any

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.steps.validation import USUAL_FOLDS, folds_of, validation_error

TUNABLE_TASKS = ("fit", "extend")


def has_target(job: Job, task: str, options: Mapping[str, Any]) -> bool:
    """Tell whether the task predicts a target, and not only coordinates."""
    if task == "extend":
        return options["two_step"]
    return options["classify"] or job.embedder is None or job.split.y_train is not None


def inner_error(job: Job, task: str, options: Mapping[str, Any]) -> float:
    """Return the ``validation_error`` that the task would log with these ``task.*`` keys."""
    with_target = has_target(job, task, options)
    rows, _ = rows_of(job.split, with_target=with_target, classify=options.get("classify", False))
    folds = folds_of(job, rows, options["validation_folds"] or USUAL_FOLDS)
    return validation_error(job, rows, folds)
