"""How far predictions are from the truth. Rows count by their weights, if they have any."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.built_in import accuracy, mae, r2, rmse


def score(rows: Rows, predicted: np.ndarray, targets: Sequence[str]) -> Result:
    """Score classes, or all numeric targets together and each on its own if there are several."""
    if rows.has_classes:
        return _score_classes(rows, predicted)
    result = Result(metrics=_regression_metrics(rows, predicted))
    if len(targets) > 1:
        result.tables["targets"] = pd.DataFrame(
            {"target": name, **_regression_metrics(replace(rows, y=rows.y[:, i]), predicted[:, i])}
            for i, name in enumerate(targets)
        )
    return result


def score_bounds(
    rows: Rows, lower: np.ndarray, upper: np.ndarray, coverage: float
) -> dict[str, float]:
    """Return the bounds' coverage, their width, and Winkler's score, which weighs the two."""
    miss = np.maximum(lower - rows.y, 0) + np.maximum(rows.y - upper, 0)
    return {
        "interval_coverage": _mean(rows, (lower <= rows.y) & (rows.y <= upper)),
        "interval_width": _mean(rows, upper - lower),
        "interval_score": _mean(rows, upper - lower + 2 / (1 - coverage) * miss),
    }


def score_probabilities(
    rows: Rows, classes: np.ndarray, probabilities: np.ndarray, sets: np.ndarray | None
) -> Result:
    """Return the log loss, and the sets' coverage and size. Both are shaped (rows, classes)."""
    codes, result = pd.Index(classes).get_indexer(rows.y), Result()
    is_known, of_truth = codes >= 0, (np.arange(len(codes)), codes)
    weights = is_known * (1 if rows.weights is None else rows.weights)
    if weights.any():
        losses = -np.log(probabilities[of_truth], dtype=float)
        result.metrics["test_log_loss"] = float(np.average(losses, weights=weights))
    if not is_known.all():
        result.notes.append(
            f"Scored rows of a class that the training rows lack: {np.sum(~is_known):,}. "
            "They count as wrong and as not covered, and the log loss leaves them out."
        )
    if sets is not None:
        result.metrics["set_coverage"] = _mean(rows, sets[of_truth] & is_known)
        result.metrics["set_size"] = _mean(rows, sets.sum(axis=1))
    return result


def error_of(rows: Rows, predicted: np.ndarray) -> float:
    """Return the share of wrong classes, or the RMSE over all rows and targets."""
    if rows.has_classes:
        return _mean(rows, rows.y != predicted)
    if (is_known := ~np.isnan(rows.y)).all():
        return rmse(rows.y, predicted, rows.weights)
    weights = None if rows.weights is None else rows.weights[is_known.nonzero()[0]]
    return rmse(rows.y[is_known], predicted[is_known], weights)


def _score_classes(rows: Rows, predicted: np.ndarray) -> Result:
    labels, codes = np.unique(np.stack([rows.y, predicted]), return_inverse=True)
    counts = np.zeros((len(labels), len(labels)), dtype=int)
    np.add.at(counts, tuple(codes), 1)
    table = pd.DataFrame(counts, labels, labels).add_prefix("predicted_")
    return Result(
        metrics={"test_accuracy": accuracy(rows.y, predicted, rows.weights)},
        tables={"confusion": table.reset_index(names="target")},
    )


def _mean(rows: Rows, values: np.ndarray) -> float:
    return float(np.average(values, axis=0, weights=rows.weights).mean())


def _regression_metrics(rows: Rows, predicted: np.ndarray) -> dict[str, float]:
    metrics = {
        "test_rmse": error_of(rows, predicted),
        "test_mae": mae(rows.y, predicted, rows.weights),
    }
    # R² divides by the target's variance.
    if np.ptp(rows.y, axis=0).all():
        metrics["test_r2"] = r2(rows.y, predicted, rows.weights)
    return metrics
