"""How far predictions are from the truth."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import mean_absolute_error, mean_squared_error, r2_score

from alpframe.tasks.result import Result


def score_regression(truth: np.ndarray, predicted: np.ndarray, targets: Sequence[str]) -> Result:
    """Score all targets together, and each on its own if there are several."""
    result = Result(metrics=_regression_metrics(truth, predicted))
    if len(targets) > 1:
        rows = [_regression_metrics(*pair) for pair in zip(truth.T, predicted.T, strict=True)]
        result.tables["targets"] = pd.DataFrame(
            rows, pd.Index(targets, name="target")
        ).reset_index()
    return result


def rmse(truth: np.ndarray, predicted: np.ndarray) -> float:
    """Return the root of the mean squared error over all rows and targets."""
    return float(np.sqrt(mean_squared_error(truth, predicted)))


def _regression_metrics(truth: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    metrics = {
        "test_rmse": rmse(truth, predicted),
        "test_mae": float(mean_absolute_error(truth, predicted)),
    }
    # R² divides by the target's variance.
    if np.ptp(truth, axis=0).all():
        metrics["test_r2"] = float(r2_score(truth, predicted))
    return metrics
