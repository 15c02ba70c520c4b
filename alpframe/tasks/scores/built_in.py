"""The scores that every run with a target logs."""

import numpy as np
from sklearn.metrics import mean_absolute_error, mean_squared_error, r2_score

from alpframe.registry import register
from alpframe.runtime.types import Array


@register("score", "rmse")
def rmse(y_true: Array, y_pred: Array, sample_weight: Array | None = None) -> float:
    """Root mean squared error, over all rows and targets."""
    return float(np.sqrt(mean_squared_error(y_true, y_pred, sample_weight=sample_weight)))


@register("score", "mae")
def mae(y_true: Array, y_pred: Array, sample_weight: Array | None = None) -> float:
    """Mean absolute error."""
    return float(mean_absolute_error(y_true, y_pred, sample_weight=sample_weight))


@register("score", "r2")
def r2(y_true: Array, y_pred: Array, sample_weight: Array | None = None) -> float:
    """The share of the target's variance that the predictions explain."""
    return float(r2_score(y_true, y_pred, sample_weight=sample_weight))


@register("score", "accuracy")
def accuracy(y_true: Array, y_pred: Array, sample_weight: Array | None = None) -> float:
    """The share of rows whose class is right."""
    return float(np.average(y_true == y_pred, axis=0, weights=sample_weight).mean())
