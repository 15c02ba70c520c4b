"""Fit a job's embedder and extender to some rows."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from alpframe.extenders import ExtenderClassifier
from alpframe.extenders.base import for_many_columns
from alpframe.extenders.pyramid import Pyramid
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.curves import error_curves
from alpframe.tasks.steps.embedding import embed

_TIME_BLOCKS = 32


@dataclass
class Training:
    """A fitted model, with the rows that it learnt from."""

    model: Model
    rows: Rows
    inputs: np.ndarray
    """The rows' embedding, or their features if there is no embedder."""
    seconds: float

    def last_extension(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """Return the target's extender, or else the coordinates', with what it was fitted to."""
        extender = self.model.extender
        if extender is None:
            return getattr(self.model.embedder, "extender_", None), self.rows.X, self.inputs
        inputs, rows = _labelled(self.inputs, self.rows)
        if rows.has_classes:
            indicators = np.equal.outer(rows.y, extender.classes_).astype(float)
            return extender.extender_, inputs, indicators
        return extender, inputs, rows.y


def train(job: Job, rows: Rows) -> Training:
    """Fit the embedder if there is one, and then the extender if there is a target."""
    embedder, inputs, seconds = None, rows.X, 0.0
    if job.embedder is not None:
        embedder, inputs, seconds = embed(job.embedder, rows.X, job.cache_dir, rows.coordinates)
    start = perf_counter()
    extender = None if rows.y is None else _fit_extender(job, *_labelled(inputs, rows))
    targets = [] if extender is None else job.split.target_names
    model = Model(job.split.preprocessor, embedder, extender, targets)
    return Training(model, rows, inputs, seconds + perf_counter() - start)


def _labelled(inputs: np.ndarray, rows: Rows) -> tuple[np.ndarray, Rows]:
    if rows.labelled is None:
        return inputs, rows
    return inputs[rows.labelled], rows.take(rows.labelled)


def _fit_extender(job: Job, inputs: np.ndarray, rows: Rows) -> Any:
    """Return a copy of the job's extender, fitted from ``inputs`` to the rows' target."""
    extender = clone(job.extender)
    if rows.has_classes:
        extender = ExtenderClassifier(extender=extender)
    elif rows.y.ndim > 1:
        extender = for_many_columns(extender)
    return extender.fit(inputs, rows.y, **_fit_params(job, rows))


def _fit_params(job: Job, rows: Rows) -> dict[str, np.ndarray]:
    params = {}
    if rows.weights is not None:
        if not has_fit_parameter(job.extender, "sample_weight"):
            raise ValueError(
                f"{type(job.extender).__name__} takes no sample weights. "
                "Choose another extender, such as alp or cvlp, or leave out data.weight."
            )
        # Pyramids would read whole numbers as repeated rows, and a copy spoils leaving one out.
        unit = rows.weights.max() if isinstance(job.extender, Pyramid) else 1
        params["sample_weight"] = rows.weights / (unit or 1)
    if has_fit_parameter(job.extender, "groups"):
        if rows.groups is not None:
            params["groups"] = rows.groups
        elif job.in_time_order:
            # Shuffled folds would let the days on either side of a held-out day vouch for it.
            params["groups"] = np.arange(len(rows.X)) * _TIME_BLOCKS // len(rows.X)
    return params


def report_training(job: Job, training: Training) -> Result:
    """Return the model, with its curves and the time that it took."""
    result = error_curves(*training.last_extension(), exact=job.exact_loocv)
    if training.rows.weights is not None and "exact_loocv_rmse" in result.curves:
        result.notes.append("The exact LOOCV and training curves take no account of data.weight.")
    if training.model.embedder is not None:
        result.metrics["n_components"] = training.inputs.shape[1]
        result.update(_embedder_choices(training.model.embedder))
    result.metrics["fit_seconds"] = training.seconds
    result.model = training.model
    return result


def _embedder_choices(embedder: Any) -> Result:
    result = Result()
    if hasattr(embedder, "sigma_"):
        result.metrics["embedder_sigma"] = float(np.median(embedder.sigma_))
    if hasattr(embedder, "labels_"):
        sizes = np.unique(embedder.labels_, return_counts=True)[1].tolist()
        result.metrics |= {"n_clusters": len(sizes), "smallest_cluster": min(sizes)}
        result.metrics["largest_cluster"] = max(sizes)
        result.notes.append(f"Training rows per cluster: {', '.join(map(str, sizes))}.")
    return result
