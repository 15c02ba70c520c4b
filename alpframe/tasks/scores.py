"""How far predictions are from the truth. Rows count by their weights, if they have any."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.metrics import mean_absolute_error, mean_squared_error, r2_score

from alpframe.tasks.result import Result
from alpframe.tasks.rows import Rows


def score_regression(rows: Rows, predicted: np.ndarray, targets: Sequence[str]) -> Result:
    """Score all targets together, and each on its own if there are several."""
    result = Result(metrics=_regression_metrics(rows, predicted))
    if len(targets) > 1:
        result.tables["targets"] = pd.DataFrame(
            {"target": name, **_regression_metrics(replace(rows, y=rows.y[:, i]), predicted[:, i])}
            for i, name in enumerate(targets)
        )
    return result


def rmse(rows: Rows, predicted: np.ndarray) -> float:
    """Return the root of the mean squared error over all rows and targets."""
    return float(np.sqrt(mean_squared_error(rows.y, predicted, sample_weight=rows.weights)))


def _regression_metrics(rows: Rows, predicted: np.ndarray) -> dict[str, float]:
    metrics = {
        "test_rmse": rmse(rows, predicted),
        "test_mae": float(mean_absolute_error(rows.y, predicted, sample_weight=rows.weights)),
    }
    # R² divides by the target's variance.
    if np.ptp(rows.y, axis=0).all():
        metrics["test_r2"] = float(r2_score(rows.y, predicted, sample_weight=rows.weights))
    return metrics
