"""Choose the figures that suit a run's data and model. Of several targets they show the first."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from alpframe import plots
from alpframe.extenders import AdaptiveLaplacianPyramid, LaplacianPyramid
from alpframe.tasks.agreement import Clusterings
from alpframe.tasks.result import Result
from alpframe.tasks.trial import Trial, last_extension

Figures = dict[str, Figure]

_MOST_LEVELS_SHOWN = 8
_NEIGHBOURHOODS_SHOWN = 6


def trial_figures(trial: Trial, result: Result) -> Figures:
    """Return a trial's figures by file stem."""
    figures = _curve(trial, result)
    if trial.y_test is not None:
        figures |= _predictions(trial) | _levels(trial) | _neighbourhood(trial)
    if trial.training.model.embedder is not None:
        figures["embedding"] = _embedding(trial)
    return figures


def comparison_figures(
    trial: Trial, joint: np.ndarray, clusterings: Clusterings, joint_extender: Any
) -> Figures:
    """Return the figures that set an extension beside the embedding of all rows."""
    train, test = trial.training.inputs, trial.test.inputs
    n_train = len(train)
    true, found = clusterings.reference, clusterings.extended
    views = {
        "Training rows, embedding of all rows": (joint[:n_train], true[:n_train]),
        "Training rows, embedded alone": (train, found[:n_train]),
        "Test rows, embedding of all rows": (joint[n_train:], true[n_train:]),
        "Test rows, extended": (test, found[n_train:]),
    }
    counts = clusterings.confusion
    figures = {
        "extension": plots.extension(train, test, joint[n_train:]),
        "clusters": plots.clusters(views),
        "cluster_confusion": plots.confusion(
            counts,
            [str(cluster) for cluster in range(len(counts))],
            f"Test rows: {np.trace(counts) / counts.sum():.1%} agree",
            "cluster when extended",
            "cluster in the embedding of all rows",
        ),
    }
    if joint_extender is not None:
        figures["joint_embedding"] = _by_target(trial, joint_extender, *np.split(joint, [n_train]))
    return figures


def _curve(trial: Trial, result: Result) -> Figures:
    if not any(result.curves.values()):
        return {}
    step = "number of neighbours" if "n_neighbors" in result.metrics else "level"
    chosen = result.metrics.get("n_neighbors", result.metrics.get("n_levels"))
    subject = "coordinates" if trial.y_train is None else "target"
    title = f"Error of the {subject} by {step}"
    return {"curve": plots.error_curves(result.curves, chosen, step, title)}


def _predictions(trial: Trial) -> Figures:
    split, target = trial.job.split, trial.job.split.target_names[0]
    truth, predicted = _first(trial.y_test), _first(trial.test.values)
    if split.X_test.shape[1] == 1:
        rows = _along_the_feature(trial)
        feature = split.feature_names[0] + ", standardised" * trial.job.options.standardize
        x = split.X_test[rows, 0]
        figure = plots.fitted_function(x, truth[rows], predicted[rows], feature, target)
    else:
        figure = plots.predicted_against_true(truth, predicted, target)
    figures = {"prediction": figure}
    if getattr(split, "chronological", False):
        dates = split.index[split.test_rows]
        when = dates.to_numpy() if dates.dtype.kind == "M" else split.test_rows
        figures["forecast"] = plots.forecast(when, truth, predicted, target)
    return figures


def _levels(trial: Trial) -> Figures:
    pyramid, X = trial.training.model.extender, trial.job.split.X_test
    if X.shape[1] > 1 or not _is_paper_pyramid(pyramid):
        return {}
    rows = _along_the_feature(trial)
    stages = list(pyramid.staged_predict(trial.test.inputs[rows]))
    shown = _level_titles(pyramid, _MOST_LEVELS_SHOWN)
    titled = {title: _first(stages[index]) for index, title in shown.items()}
    return {"levels": plots.levels(X[rows, 0], _first(trial.y_test)[rows], titled)}


def _neighbourhood(trial: Trial) -> Figures:
    pyramid, points, _ = last_extension(trial)
    is_drawable = points.shape[1] == 2 or (points.shape[1] > 2 and trial.job.embedder is not None)
    if not (is_drawable and _is_paper_pyramid(pyramid) and pyramid.kernel_.metric == "euclidean"):
        return {}
    query = trial.test.inputs[len(trial.test.inputs) // 2]
    distances = np.linalg.norm(points - query, axis=1)
    reach = np.sort(distances)[: getattr(pyramid.kernel_, "n_neighbors", None)][-1]
    weights = {}
    for index, title in _level_titles(pyramid, _NEIGHBOURHOODS_SHOWN).items():
        weight = pyramid.kernel_.profile(distances / pyramid.sigmas_[index]) * (distances <= reach)
        weights[title] = weight / (weight.max() or 1)
    return {"neighbourhood": plots.neighbourhood(points, query, weights)}


def _embedding(trial: Trial) -> Figure:
    model, train, test = trial.training.model, trial.training.inputs, trial.test.inputs
    if model.extender is not None:
        return _by_target(trial, model.extender, train, test)
    if "cluster" in trial.test.table and hasattr(model.embedder, "labels_"):
        views = {
            "Training rows": (train, model.embedder.labels_),
            "Test rows, extended": (test, trial.test.table["cluster"].to_numpy()),
        }
        return plots.clusters(views)
    return plots.extension(train, test, None)


def _by_target(trial: Trial, extender: Any, train: np.ndarray, test: np.ndarray) -> Figure:
    views = {}
    for part, points, y in (("Training", train, trial.y_train), ("Test", test, trial.y_test)):
        rows = plots.thin(len(points))
        views[f"{part} rows, target"] = points[rows], _first(y)[rows]
        views[f"{part} rows, prediction"] = points[rows], _first(extender.predict(points[rows]))
    return plots.coloured_embeddings(views, trial.job.split.target_names[0])


def _is_paper_pyramid(extender: Any) -> bool:
    return isinstance(extender, AdaptiveLaplacianPyramid | LaplacianPyramid)


def _level_titles(pyramid: Any, most: int) -> dict[int, str]:
    """Title up to ``most`` of the levels in use, evenly from the first to the last, by index."""
    last = np.ravel(pyramid.n_levels_)[0] - 1
    indices = np.unique(np.linspace(0, last, most).round().astype(int))
    return {index: f"Level {index + 1}, σ = {pyramid.sigmas_[index]:.3g}" for index in indices}


def _along_the_feature(trial: Trial) -> np.ndarray:
    x = trial.job.split.X_test[:, 0]
    rows = plots.thin(len(x))
    return rows[np.argsort(x[rows])]


def _first(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)[:, 0]
