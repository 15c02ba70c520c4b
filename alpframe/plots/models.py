"""Figures of a fitted estimator, or of the model that a run saved."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import confusion_matrix
from sklearn.utils.validation import check_is_fitted

from alpframe.plots.canvas import headline
from alpframe.plots.classes import confusion
from alpframe.plots.curves import error_curves
from alpframe.plots.placed import placed_rows
from alpframe.plots.predictions import fitted_function, predicted_against_true
from alpframe.runtime.curves import curves_of, layers


def plot_curve(model: Any, *, title: str | None = None) -> Figure:
    """Draw an extender's error by level and σ, or by number of neighbours, and what it chose.

    Parameters
    ----------
    model : fitted extender, classifier or embedder, or a run's model
    title : str, optional
        The line above the figure; by default the estimator's name.
    """
    part = _part(model, "extender", "embedder")
    extender = layers(part)[-1]
    curves = curves_of(extender)
    if not any(curves.values()):
        raise ValueError(f"This {type(part).__name__} has no error curve; lp, alp, cvlp and nn do.")
    subject = "coordinates" if hasattr(part, "embedding_") else "target"
    return _titled(error_curves(curves, extender, subject), extender, title)


def plot_prediction(
    model: Any, X: Any, y: Any, *, coverage: float = 0.9, title: str | None = None
) -> Figure:
    """Draw the predictions for ``X`` against the truth, with intervals if the model has any.

    One feature gives a curve over it, and classes give a confusion matrix. Of several targets the
    first is shown.

    Parameters
    ----------
    model : fitted regressor or classifier, or a run's model
    X, y
        Test rows as the model takes them, and their true target.
    coverage : float
        The share of targets that the intervals should hold.
    title : str, optional
        The line above the figure; by default the estimator's name.
    """
    extender = _part(model, "extender")
    truth, predicted = _first_column(y), _first_column(model.predict(X))
    if len(truth) != len(predicted):
        raise ValueError(f"X has {len(predicted)} rows, but y has {len(truth)}.")
    target = _name(y, next(iter(getattr(model, "target_names", [])), "target"))
    if hasattr(extender, "classes_"):
        names, counts = np.union1d(truth, predicted), confusion_matrix(truth, predicted)
        heading = f"Test rows: {np.mean(truth == predicted):.1%} right"
        figure = confusion(counts, list(map(str, names)), heading, "prediction", target)
        return _titled(figure, extender, title)
    bounds = None
    if hasattr(extender, "predict_interval"):
        interval = extender.predict_interval if extender is model else model._bounds
        bounds = [_first_column(bound) for bound in interval(X, coverage)]
    if np.shape(X)[1] == 1:
        with suppress(ValueError, TypeError):  # text, which has no axis
            x = _first_column(X).astype(float)
            figure = fitted_function(x, truth, predicted, _name(X, "x"), target, bounds, coverage)
            return _titled(figure, extender, title)
    return _titled(
        predicted_against_true(truth, predicted, target, bounds, coverage), extender, title
    )


def plot_embedding(
    model: Any,
    X_new: Any = None,
    *,
    color: Any = None,
    new_color: Any = None,
    coordinates: tuple[int, int] | None = None,
    title: str | None = None,
) -> Figure:
    """Draw an embedder's map, and new rows placed on it.

    Parameters
    ----------
    model : fitted embedder, or a run's model
    X_new : optional
        Rows to place, as the model takes them.
    color, new_color : optional
        A number or a label for each training row, and for each new row. By default, the
        training rows' clusters if there are any.
    coordinates : pair of int, optional
        The two to draw, counted from 1. By default the first two, and beside them the other two
        of the first four in which the map overlaps least.
    title : str, optional
        The line above the figure; by default the estimator's name.
    """
    embedder = _part(model, "embedder")
    if not hasattr(embedder, "embedding_"):
        raise ValueError(f"{type(embedder).__name__} keeps no embedding_ to draw.")
    placed = None if X_new is None else np.asarray(model.transform(X_new))
    name = _name(color, "cluster" if color is None else "")
    color = getattr(embedder, "labels_", None) if color is None else color
    for rows, values, key in (
        (embedder.embedding_, color, "color"),
        (placed, new_color, "new_color"),
    ):
        if values is not None and len(values) != (count := 0 if rows is None else len(rows)):
            raise ValueError(f"{key} has {len(values)} values for {count} rows.")
    plane, width = None, embedder.embedding_.shape[1]
    if coordinates is not None:
        if np.shape(coordinates) != (2,) or not set(coordinates) <= set(range(1, width + 1)):
            raise ValueError(f"coordinates must be two numbers from 1 to {width}: {coordinates}.")
        plane = int(coordinates[0]) - 1, int(coordinates[1]) - 1
    figure = placed_rows(embedder.embedding_, placed, color, new_color, name, plane=plane)
    return _titled(figure, embedder, title)


def _part(model: Any, *steps: str) -> Any:
    """Return the first of these steps that a run's model has, or the estimator itself."""
    if not hasattr(model, "preprocessor"):
        check_is_fitted(model)
        return model
    for step in steps:
        if getattr(model, step) is not None:
            return getattr(model, step)
    raise ValueError(f"This model has no {' and no '.join(steps)}.")


def _titled(figure: Figure, estimator: Any, title: str | None) -> Figure:
    return headline(figure, type(estimator).__name__ if title is None else title)


def _first_column(values: Any) -> np.ndarray:
    return np.asarray(values).reshape(np.shape(values)[0], -1)[:, 0]


def _name(values: Any, default: str) -> str:
    """Return the name of a series, or of a data frame's first column."""
    name = values.columns[0] if hasattr(values, "columns") else getattr(values, "name", None)
    return default if name is None else str(name)
