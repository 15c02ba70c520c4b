"""Choose the figures that suit a run's data and model. Of several targets they show the first."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from alpframe import plots
from alpframe.extenders import AdaptiveLaplacianPyramid, CrossValidatedPyramid, LaplacianPyramid
from alpframe.tasks.agreement import Clusterings
from alpframe.tasks.result import Result
from alpframe.tasks.training import Training
from alpframe.tasks.trial import Trial

Figures = dict[str, Figure]

_MOST_LEVELS_SHOWN = 8
_NEIGHBOURHOODS_SHOWN = 6


@contextmanager
def as_far_as_possible() -> Iterator[None]:
    """Keep a figure that cannot be drawn from costing a run its results."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"Some figures could not be drawn: {error!r}", stacklevel=3)


def curve_figure(training: Training, result: Result) -> Figures:
    """Return the figure of the error curves by file stem, if there are any."""
    if not any(result.curves.values()):
        return {}
    extender, *_ = training.last_extension()
    step = "number of neighbours" if hasattr(extender, "n_neighbors_") else "level"
    # Each target has its own choice, and cvlp blends all levels up to its last.
    chosen = list(np.ravel(getattr(extender, "n_neighbors_", getattr(extender, "n_levels_", []))))
    if isinstance(extender, CrossValidatedPyramid):
        chosen.append(1)
    subject = "coordinates" if training.rows.y is None else "target"
    title = f"Error of the {subject} by {step}"
    return {"curve": plots.error_curves(result.curves, chosen, step, title)}


def trial_figures(trial: Trial, result: Result) -> Figures:
    """Return the figures of the test rows."""
    figures: Figures = {}
    if trial.rows.has_classes:
        table = result.tables["confusion"].set_index("target")
        title = f"Test rows: {result.metrics['test_accuracy']:.1%} right"
        names, target = list(map(str, table.index)), trial.job.split.target_names[0]
        figures["confusion"] = plots.confusion(table.to_numpy(), names, title, "prediction", target)
    elif trial.rows.y is not None:
        figures |= _predictions(trial) | _levels(trial) | _neighbourhood(trial)
    if trial.training.model.embedder is not None:
        figures["embedding"] = _embedding(trial)
    return figures


def comparison_figures(trial: Trial, joint: np.ndarray, clusterings: Clusterings) -> Figures:
    """Return the figures that set an extension beside the embedding of all rows."""
    train, test = trial.training.inputs, trial.predictions.inputs
    n_train = len(train)
    true, found = clusterings.reference, clusterings.extended
    views = {
        "Training rows, embedding of all rows": (joint[:n_train], true[:n_train]),
        "Training rows, embedded alone": (train, found[:n_train]),
        "Test rows, embedding of all rows": (joint[n_train:], true[n_train:]),
        "Test rows, extended": (test, found[n_train:]),
    }
    counts = clusterings.confusion
    return {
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


def embedding_by_target(trial: Trial) -> Figure:
    """Colour the training and test rows' coordinates by the target and by its prediction."""
    training, test = trial.training, trial.predictions
    shown = plots.thin(len(training.inputs))
    points = training.inputs[shown]
    views = {
        "Training rows, target": (points, _first(training.rows.y)[shown]),
        "Training rows, prediction": (points, _first(training.model.extender.predict(points))),
        "Test rows, target": (test.inputs, _first(trial.rows.y)),
        "Test rows, prediction": (test.inputs, _first(test.values)),
    }
    if trial.rows.has_classes:
        return plots.clusters(views)
    return plots.coloured_embeddings(views, training.model.target_names[0])


def _predictions(trial: Trial) -> Figures:
    split, target = trial.job.split, trial.job.split.target_names[0]
    truth, predicted = _first(trial.rows.y), _first(trial.predictions.values)
    if trial.rows.X.shape[1] == 1:
        rows = _along_the_feature(trial)
        feature = split.feature_names[0] + ", standardised" * trial.job.options.standardize
        x = trial.rows.X[rows, 0]
        figure = plots.fitted_function(x, truth[rows], predicted[rows], feature, target)
    else:
        figure = plots.predicted_against_true(truth, predicted, target)
    figures = {"prediction": figure}
    if trial.job.in_time_order:
        dates = split.index[split.test_rows]
        when = dates.to_numpy() if dates.dtype.kind == "M" else split.test_rows
        figures["forecast"] = plots.forecast(when, truth, predicted, target)
    return figures


def _levels(trial: Trial) -> Figures:
    pyramid, X = trial.training.model.extender, trial.rows.X
    if X.shape[1] > 1 or not _is_paper_pyramid(pyramid):
        return {}
    rows = _along_the_feature(trial)
    stages = list(pyramid.staged_predict(trial.predictions.inputs[rows]))
    shown = _level_titles(pyramid, _MOST_LEVELS_SHOWN)
    titled = {title: _first(stages[index]) for index, title in shown.items()}
    return {"levels": plots.levels(X[rows, 0], _first(trial.rows.y)[rows], titled)}


def _neighbourhood(trial: Trial) -> Figures:
    pyramid, points = trial.training.model.extender, trial.training.inputs
    is_drawable = points.shape[1] == 2 or (points.shape[1] > 2 and trial.job.embedder is not None)
    if not (is_drawable and _is_paper_pyramid(pyramid) and pyramid.kernel_.metric == "euclidean"):
        return {}
    query = trial.predictions.inputs[len(trial.predictions.inputs) // 2]
    distances = np.linalg.norm(points - query, axis=1)
    reach = np.sort(distances)[: getattr(pyramid.kernel_, "n_neighbors", None)][-1]
    weights = {}
    for index, title in _level_titles(pyramid, _NEIGHBOURHOODS_SHOWN).items():
        weight = pyramid.kernel_.profile(distances / pyramid.sigmas_[index]) * (distances <= reach)
        weights[title] = weight / (weight.max() or 1)
    return {"neighbourhood": plots.neighbourhood(points, query, weights)}


def _embedding(trial: Trial) -> Figure:
    model, train, test = trial.training.model, trial.training.inputs, trial.predictions.inputs
    if model.extender is not None:
        return embedding_by_target(trial)
    if "cluster" in trial.predictions.columns and hasattr(model.embedder, "labels_"):
        views = {
            "Training rows": (train, model.embedder.labels_),
            "Test rows, extended": (test, trial.predictions.columns["cluster"]),
        }
        return plots.clusters(views)
    return plots.extension(train, test, None)


def _is_paper_pyramid(extender: Any) -> bool:
    return isinstance(extender, AdaptiveLaplacianPyramid | LaplacianPyramid)


def _level_titles(pyramid: Any, most: int) -> dict[int, str]:
    """Title up to ``most`` of the levels in use, evenly from the first to the last, by index."""
    last = np.ravel(pyramid.n_levels_)[0] - 1
    indices = np.unique(np.linspace(0, last, most).round().astype(int))
    return {index: f"Level {index + 1}, σ = {pyramid.sigmas_[index]:.3g}" for index in indices}


def _along_the_feature(trial: Trial) -> np.ndarray:
    x = trial.rows.X[:, 0]
    rows = plots.thin(len(x))
    return rows[np.argsort(x[rows])]


def _first(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)[:, 0]
