"""The error that sweepers minimise: the whole model, cross-validated on the training rows.

Every method gets the same folds. Extenders' own folds will not do: their errors are biased in ways
that change with the very settings that a sweeper varies.
"""

import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

from alpframe.extenders.folds import make_folds
from alpframe.extenders.holding_out import Fitter
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.predictions import coordinates_of
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.alignment import align, coordinate_error
from alpframe.tasks.scores.placement import recall
from alpframe.tasks.scores.targets import error_of
from alpframe.tasks.steps.embedding import metric_of
from alpframe.tasks.steps.target import fit_params
from alpframe.tasks.steps.training import Training, train

USUAL_FOLDS = 5

Folds = list[tuple[np.ndarray, np.ndarray]]


def folds_of(job: Job, rows: Rows, n_folds: int | None) -> Folds:
    """Return the (fitted, held-out) rows of each fold; none unless the error is asked for."""
    if n_folds is None and not job.needs_objective:
        return []
    n_folds = n_folds or USUAL_FOLDS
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
    """Return the error as a metric, if there are folds."""
    if not folds:
        return Result()
    error = validation_error(job, training.rows, folds, training.inputs)
    return Result(metrics={"validation_error": error})


def validation_error(
    job: Job, rows: Rows, folds: Folds, embedding: np.ndarray | None = None
) -> float:
    """Refit on each fold, and score the held-out targets or, lacking those, their coordinates."""
    # The full fit says what there is to say; each fold would repeat it in other numbers.
    with warnings.catch_warnings(action="ignore"):
        if rows.y is not None:
            return _target_error(job, rows, folds)
        if job.has_given_map:
            return _missed_neighbours(job, rows, folds)
        embedding = train(job, rows).inputs if embedding is None else embedding
        return _coordinate_error(job, rows, folds, embedding)


def _refits(job: Job, rows: Rows, folds: Folds) -> Iterator[tuple[Training, Rows, np.ndarray]]:
    """Yield each fold's model, its held-out rows, and their coordinates or features."""
    for fitted, held_out in folds:
        columns = fitted if job.takes_distances else None
        fold, held = train(job, rows.take(fitted, columns)), rows.take(held_out, columns)
        yield fold, held, coordinates_of(fold.model.embedder, held.X)


def _target_error(job: Job, rows: Rows, folds: Folds) -> float:
    tested = np.concatenate([held_out for _, held_out in folds])
    if job.embedder is None and not rows.has_classes and np.isfinite(rows.y).all():
        fitter = Fitter(job.extender, rows.X, rows.y, fit_params(job, job.extender, rows))
        if fitter.has_hook(is_binding=True):
            held = fitter.hold_out(lambda: make_folds(folds, rows.X, rows.y, 0), is_binding=True)
            if np.isfinite(held.predictions[tested]).all():
                return error_of(rows.take(tested), held.predictions[tested])
    predicted = [fold.model.extender.predict(X) for fold, _, X in _refits(job, rows, folds)]
    return error_of(rows.take(tested), np.concatenate(predicted))


def _coordinate_error(job: Job, rows: Rows, folds: Folds, embedding: np.ndarray) -> float:
    """Do to each fold what ``task=extend`` does to the test rows."""
    errors, refits = [], _refits(job, rows, folds)
    for (fitted, held_out), (fold, _, extended) in zip(folds, refits, strict=True):
        reference = align(embedding, fold.inputs, fitted)[held_out]
        errors.append(coordinate_error(extended, reference, fold.inputs))
    return float(np.sqrt(np.mean(np.square(errors))))


def _missed_neighbours(job: Job, rows: Rows, folds: Folds) -> float:
    """Return one minus the recall. A squared error would favour the sea between two islands."""
    recalls = [
        recall(fold.rows.X, held.X, fold.inputs, placed, metric_of(fold.model.embedder))
        for fold, held, placed in _refits(job, rows, folds)
    ]
    return 1 - float(np.mean(recalls))
