"""Fit a job's embedder and extender to some rows."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.extenders.base import for_many_columns
from alpframe.tasks.embedding import embed
from alpframe.tasks.job import Job
from alpframe.tasks.model import Model


@dataclass
class Training:
    """A fitted model, with the training rows as its extender saw them."""

    model: Model
    inputs: np.ndarray
    """The embedding of the training rows, or their features if there is no embedder."""
    seconds: float


def train(job: Job, X: np.ndarray, y: np.ndarray | None) -> Training:
    """Fit the embedder if there is one, and then the extender if there is a target."""
    embedder, inputs, seconds = None, X, 0.0
    if job.embedder is not None:
        embedder, inputs, seconds = embed(job.embedder, X, job.cache_dir)
    start = perf_counter()
    extender = None if y is None else fit_extender(job, inputs, y)
    model = Model(job.split.preprocessor, embedder, extender, job.split.target_names)
    return Training(model, inputs, seconds + perf_counter() - start)


def fit_extender(job: Job, inputs: np.ndarray, y: np.ndarray) -> Any:
    """Return a fitted copy of the job's extender."""
    extender = clone(job.extender)
    return (for_many_columns(extender) if y.ndim > 1 else extender).fit(inputs, y)
