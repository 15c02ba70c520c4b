"""Fit a job's embedder and extender to some rows."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.extenders.base import for_many_columns
from alpframe.tasks.curves import error_curves
from alpframe.tasks.embedding import embed
from alpframe.tasks.job import Job
from alpframe.tasks.model import Model
from alpframe.tasks.result import Result
from alpframe.tasks.rows import Rows


@dataclass
class Training:
    """A fitted model, with the rows that it learnt from."""

    model: Model
    rows: Rows
    inputs: np.ndarray
    """The rows' embedding, or their features if there is no embedder."""
    seconds: float


def train(job: Job, rows: Rows) -> Training:
    """Fit the embedder if there is one, and then the extender if there is a target."""
    embedder, inputs, seconds = None, rows.X, 0.0
    if job.embedder is not None:
        embedder, inputs, seconds = embed(job.embedder, rows.X, job.cache_dir)
    start = perf_counter()
    extender = None if rows.y is None else fit_extender(job, inputs, rows)
    targets = [] if extender is None else job.split.target_names
    model = Model(job.split.preprocessor, embedder, extender, targets)
    return Training(model, rows, inputs, seconds + perf_counter() - start)


def fit_extender(job: Job, inputs: np.ndarray, rows: Rows) -> Any:
    """Return a copy of the job's extender, fitted from ``inputs`` to the rows' target."""
    extender = clone(job.extender)
    return (for_many_columns(extender) if rows.y.ndim > 1 else extender).fit(inputs, rows.y)


def report_training(job: Job, training: Training) -> Result:
    """Return the model, with the curves of the target's extender or else of the coordinates'."""
    model, rows, inputs = training.model, training.rows, training.inputs
    if model.extender is None:
        extender = getattr(model.embedder, "extender_", None)
        result = error_curves(extender, rows.X, inputs, job.exact_loocv)
    else:
        result = error_curves(model.extender, inputs, rows.y, job.exact_loocv)
    if model.embedder is not None:
        result.metrics["n_components"] = inputs.shape[1]
    result.metrics["fit_seconds"] = training.seconds
    result.model = model
    return result
