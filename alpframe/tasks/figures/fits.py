"""The figures of a fitted target. Of several targets they show the first."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from alpframe import plots
from alpframe.plots.predictions import along
from alpframe.runtime.curves import feature_maps, layers
from alpframe.tasks.base.result import Result
from alpframe.tasks.figures.common import Figures, first_target
from alpframe.tasks.figures.maps import embedding_figure
from alpframe.tasks.steps.evaluation import Evaluation
from alpframe.tasks.steps.training import Training

_MOST_LEVELS_SHOWN = 8
_NEIGHBOURHOODS_SHOWN = 6


def curve_figure(training: Training, result: Result) -> Figures:
    """Return the figure of the error curves by file stem, if there are any."""
    if not any(result.curves.values()):
        return {}
    extender, *_ = training.last_extension()
    subject = "coordinates" if training.rows.y is None else "target"
    kind = result.tags.get("held_out_kind")
    return {"curve": plots.error_curves(result.curves, layers(extender)[-1], subject, kind)}


def importance_figure(result: Result) -> Figures:
    """Return the figure of the columns' importances, if there are several."""
    if (table := result.tables.get("importances")) is None or len(table) < 2:
        return {}
    return {"importances": plots.importances(table["column"], table["importance"])}


def evaluation_figures(evaluation: Evaluation, result: Result) -> Figures:
    """Return the figures of the test rows."""
    figures: Figures = {}
    if evaluation.rows.has_classes:
        table = result.tables["confusion"].set_index("target")
        title = f"Test rows: {result.metrics['test_accuracy']:.1%} right"
        names, target = list(map(str, table.index)), evaluation.job.split.target_names[0]
        figures["confusion"] = plots.confusion(table.to_numpy(), names, title, "prediction", target)
        figures["reliability"] = _reliability(evaluation, result)
    elif evaluation.rows.y is not None:
        figures |= _predictions(evaluation) | _levels(evaluation) | _neighbourhood(evaluation)
    if evaluation.training.model.embedder is not None:
        figures["embedding"] = embedding_figure(evaluation)
    return figures


def _reliability(evaluation: Evaluation, result: Result) -> Figure:
    rows, predictions = evaluation.rows, evaluation.predictions
    assert predictions.probabilities is not None
    loss = result.metrics.get("test_log_loss")
    title = "Test rows" if loss is None else f"Test rows: log loss {loss:.3g}"
    confidence = predictions.probabilities.max(axis=1)
    return plots.reliability(confidence, predictions.values == rows.y, title, rows.weights)


def _predictions(evaluation: Evaluation) -> Figures:
    split, target = evaluation.job.split, evaluation.job.split.target_names[0]
    truth, predicted = first_target(evaluation.rows.y), first_target(evaluation.predictions.values)
    bounds = evaluation.predictions.bounds and [*map(first_target, evaluation.predictions.bounds)]
    coverage = evaluation.predictions.coverage
    if evaluation.rows.X.shape[1] == 1:
        x, feature = _only_feature(evaluation)
        figure = plots.fitted_function(x, truth, predicted, feature, target, bounds, coverage)
    else:
        figure = plots.predicted_against_true(truth, predicted, target, bounds, coverage)
    figures = {"prediction": figure}
    if evaluation.job.in_time_order:
        dates = split.index[split.test_rows]
        when = dates.to_numpy() if dates.dtype.kind == "M" else split.test_rows
        figures["forecast"] = plots.forecast(when, truth, predicted, target, bounds, coverage)
    return figures


def _levels(evaluation: Evaluation) -> Figures:
    X, (pyramid, inputs) = evaluation.rows.X, _pyramid(evaluation, evaluation.predictions.inputs)
    if X.shape[1] > 1 or not hasattr(pyramid, "staged_predict"):
        return {}
    rows = along(X[:, 0])
    stages = list(pyramid.staged_predict(inputs[rows]))
    shown = _level_titles(pyramid, _MOST_LEVELS_SHOWN)
    titled = {title: first_target(stages[index]) for index, title in shown.items()}
    return {"levels": plots.levels(X[rows, 0], first_target(evaluation.rows.y)[rows], titled)}


def _neighbourhood(evaluation: Evaluation) -> Figures:
    pyramid, points = _pyramid(evaluation, evaluation.training.inputs)
    is_drawable = points.shape[1] == 2 or (
        points.shape[1] > 2 and evaluation.job.embedder is not None
    )
    if not is_drawable or getattr(getattr(pyramid, "kernel_", None), "metric", "") != "euclidean":
        return {}
    queries = _pyramid(evaluation, evaluation.predictions.inputs)[1]
    query = queries[len(queries) // 2]
    distances = np.linalg.norm(points - query, axis=1)
    reach = np.sort(distances)[: getattr(pyramid.kernel_, "n_neighbors", None)][-1]
    weights = {}
    for index, title in _level_titles(pyramid, _NEIGHBOURHOODS_SHOWN).items():
        weight = pyramid.kernel_.profile(distances / pyramid.sigmas_[index]) * (distances <= reach)
        weights[title] = weight / (weight.max() or 1)
    return {"neighbourhood": plots.neighbourhood(points, query, weights)}


def _pyramid(evaluation: Evaluation, inputs: Any) -> tuple[Any, Any]:
    """Return the innermost extender if it is levels alone, and the rows as it gets them."""
    *wrappers, inner = layers(evaluation.training.model.extender)
    has_levels = hasattr(inner, "sigmas_") and hasattr(inner, "n_levels_")
    if not has_levels or hasattr(inner, "shares_"):
        return None, inputs
    for feature_map in feature_maps(wrappers):
        inputs = feature_map(inputs)
    return inner, inputs


def _level_titles(pyramid: Any, most: int) -> dict[int, str]:
    """Title up to ``most`` of the levels in use, evenly from the first to the last, by index."""
    last = np.ravel(pyramid.n_levels_)[0] - 1
    indices = np.unique(np.linspace(0, last, most).round().astype(int))
    return {index: f"Level {index + 1}, σ = {pyramid.sigmas_[index]:.3g}" for index in indices}


def _only_feature(evaluation: Evaluation) -> tuple[np.ndarray, str]:
    """Return the test rows' one feature and its name, in the data's own units if it has any."""
    x, steps = evaluation.rows.X[:, 0], evaluation.job.split.preprocessor
    if steps.standardize and len(steps.mean) == 1 and steps.loadings is None:
        x = x * (steps.deviation[0] or 1) + steps.mean[0]
    return x, steps.feature_names[0]
