"""The error by which ``tune.*`` chooses: on folds of a job's training rows."""

from collections.abc import Mapping
from typing import Any

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.steps.validation import USUAL_FOLDS, folds_of, validation_error

TUNABLE_TASKS = ("fit", "extend")


def inner_error(job: Job, task: str, options: Mapping[str, Any]) -> float:
    """Return the ``validation_error`` that the task would log with these ``task.*`` keys."""
    classify = options.get("classify", False)
    has_target = classify or job.embedder is None or job.split.y_train is not None
    with_target = options["two_step"] if task == "extend" else has_target
    rows, _ = rows_of(job.split, with_target=with_target, classify=classify)
    folds = folds_of(job, rows, options["validation_folds"] or USUAL_FOLDS)
    return validation_error(job, rows, folds)
