"""The error that sweepers minimise: the whole model, cross-validated on the training rows.

Extenders' own estimates will not do. Some have none, and the others are biased in ways that
change with the very settings that a sweeper varies.
"""

import warnings

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.predictions import coordinates_of
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.alignment import align, coordinate_error
from alpframe.tasks.scores.targets import error_of
from alpframe.tasks.steps.training import Training, train

_SWEEPER_FOLDS = 5

Folds = list[tuple[np.ndarray, np.ndarray]]


def folds_of(job: Job, rows: Rows, n_folds: int | None) -> Folds:
    """Return the (fitted, held-out) rows of each fold; none unless the error is asked for."""
    if n_folds is None and not job.needs_objective:
        return []
    n_folds = n_folds or _SWEEPER_FOLDS
    if job.in_time_order:
        splitter, groups = TimeSeriesSplit(n_folds), None
    else:
        kind = KFold if rows.groups is None else GroupKFold
        splitter, groups = kind(n_folds, shuffle=True, random_state=job.seed), rows.groups
    try:
        return list(splitter.split(rows.X, groups=groups))
    except ValueError as error:
        raise ValueError(f"{error} Lower task.validation_folds.") from error


def validate(job: Job, training: Training, folds: Folds) -> Result:
    """Refit on each fold, and score the held-out targets or, lacking those, their coordinates."""
    if not folds:
        return Result()
    # The full fit has said what there is to say; each fold would repeat it in other numbers.
    with warnings.catch_warnings(action="ignore"):
        score = _coordinate_error if training.rows.y is None else _target_error
        error = score(job, training, folds)
    return Result(metrics={"validation_error": error})


def _target_error(job: Job, training: Training, folds: Folds) -> float:
    rows, predicted = training.rows, []
    for fitted, held_out in folds:
        model = train(job, rows.take(fitted)).model
        predicted.append(model.extender.predict(coordinates_of(model.embedder, rows.X[held_out])))
    scored = rows.take(np.concatenate([held_out for _, held_out in folds]))
    return error_of(scored, np.concatenate(predicted))


def _coordinate_error(job: Job, training: Training, folds: Folds) -> float:
    """Do to each fold what ``task=extend`` does to the test rows."""
    errors = []
    for fitted, held_out in folds:
        fold = train(job, training.rows.take(fitted))
        extended = coordinates_of(fold.model.embedder, training.rows.X[held_out])
        reference = align(training.inputs, fold.inputs, fitted)[held_out]
        errors.append(coordinate_error(extended, reference, fold.inputs))
    return float(np.sqrt(np.mean(np.square(errors))))
