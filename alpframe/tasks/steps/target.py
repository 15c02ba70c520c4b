"""Fit the extender that carries the target to new rows."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from alpframe.extenders import ExtenderClassifier
from alpframe.extenders.base import for_many_columns
from alpframe.extenders.logistic import CosineLogistic
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.steps.embedding import metric_of

# With fewer, a row's length is too much of what there is to know about it.
_FEWEST_FEATURES_FOR_DIRECTIONS = 10


def fit_target(job: Job, extender: Any, inputs: np.ndarray, rows: Rows) -> Any:
    """Return a copy of ``extender``, fitted from ``inputs`` to the rows' target."""
    params, extender = fit_params(job, extender, rows), clone(extender)
    if rows.has_classes:
        extender = ExtenderClassifier(extender=extender)
    elif rows.y.ndim > 1:
        extender = for_many_columns(extender)
    return extender.fit(inputs, rows.y, **params)


def linear_if_as_good(job: Job, fitted: Any, rows: Rows) -> Any:
    """Return a logistic regression of the classes, unless ``fitted`` is clearly more accurate."""
    own = getattr(fitted, "held_out_accuracy_", None)
    has_directions = metric_of(job.embedder) in ("euclidean", "cosine")
    if own is None or not has_directions or rows.X.shape[1] < _FEWEST_FEATURES_FOR_DIRECTIONS:
        return fitted
    linear = fit_target(job, CosineLogistic(), rows.X, rows)
    # The one-standard-error rule: held-out rows of one batch do not show what the next will do.
    other = linear.held_out_accuracy_ or 0
    standard_error = np.sqrt((own * (1 - own) + other * (1 - other)) / len(rows.X))
    return linear if other >= own - standard_error else fitted


def for_features(job: Job) -> Any:
    """Return the job's extender, with the embedder's metric unless it has one of its own."""
    parts = job.extender.get_params()

    def follows(key: str) -> bool:
        # Without ``distance_metric``, an extender may mean other things by a metric's name.
        owner = key.removesuffix("metric").removesuffix("kernel__").removesuffix("__")
        return parts[key] == "euclidean" and hasattr(
            parts.get(owner, job.extender), "distance_metric"
        )

    keys = [key for key in _metrics(job.extender) if job.takes_distances or follows(key)]
    return clone(job.extender).set_params(**dict.fromkeys(keys, metric_of(job.embedder)))


def takes_features(job: Job, rows: Rows) -> bool:
    """Tell whether the job's extender can take the rows that its embedder takes."""
    # Distances need a metric to say so, and a target for each of their columns.
    return not job.takes_distances or (bool(_metrics(job.extender)) and rows.labelled is None)


def for_coordinates(job: Job) -> Any:
    """Return the job's extender without the input's metric, which says nothing of a map."""
    if job.embedder is None:
        return job.extender
    of_input = [metric_of(job.embedder), *_metrics(job.embedder).values()]
    shared = [key for key, metric in _metrics(job.extender).items() if metric in of_input]
    return clone(job.extender).set_params(**dict.fromkeys(shared, "euclidean"))


def _metrics(estimator: Any) -> dict[str, Any]:
    """Return the metrics of an estimator and of its parts, by parameter."""
    params = estimator.get_params()
    return {key: params[key] for key in params if key.rpartition("__")[2] == "metric"}


def fit_params(job: Job, extender: Any, rows: Rows) -> dict[str, np.ndarray]:
    """Return the rows' weights and groups, as far as the extender takes them."""
    params = {}
    if rows.weights is not None:
        if not has_fit_parameter(extender, "sample_weight"):
            raise ValueError(
                f"{type(extender).__name__} takes no sample weights. "
                "Choose another extender, such as alp or cvlp, or leave out data.weight."
            )
        # Whole numbers would be read as repeated rows, and a copy spoils leaving one out.
        unit = rows.weights.max() if getattr(extender, "counts_weights", False) else 1
        params["sample_weight"] = rows.weights / (unit or 1)
    # A classifier keeps groups apart in folds of its own, whatever its extender.
    groups = job.held_together(rows.groups, len(rows.X))
    if groups is not None and (rows.has_classes or has_fit_parameter(extender, "groups")):
        params["groups"] = groups
    return params
