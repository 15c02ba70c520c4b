"""Apply a model to rows, and name what it says as the columns of ``predictions.csv``."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from alpframe.extenders import ExtenderClassifier
from alpframe.geometry.points import densify
from alpframe.runtime.types import Matrix

_USUAL_COVERAGE = 0.9


@dataclass
class Predictions:
    """What a model says about some rows."""

    inputs: np.ndarray
    """The rows' coordinates, or their features if there is no embedder."""
    values: Any
    """The predicted target, or None if the model has none."""
    bounds: tuple[np.ndarray, np.ndarray] | None
    columns: dict[str, np.ndarray]
    seconds: float
    """The time for the coordinates and the target alone, which every model has to give."""


def apply(
    embedder: Any, extender: Any, targets: Sequence[str], features: Matrix, coverage: float | None
) -> Predictions:
    """Run a model's two steps, either of which may be None, on preprocessed rows."""
    start = perf_counter()
    inputs = coordinates_of(embedder, features)
    values, probabilities = (None, {}) if extender is None else _predict(extender, inputs)
    seconds = perf_counter() - start

    columns = {} if values is None else named_columns("prediction", values, targets) | probabilities
    if bounds := _bounds(extender, inputs, coverage):
        columns |= named_columns("lower", bounds[0], targets)
        columns |= named_columns("upper", bounds[1], targets)
    if embedder is not None:
        columns |= coordinate_columns(inputs)
        if hasattr(embedder, "predict"):
            columns["cluster"] = embedder.predict(features)
    # A far-away row may land among the training rows' coordinates, so the first step judges.
    first = extender if embedder is None else embedder
    first = first.extender_ if isinstance(first, ExtenderClassifier) else first
    if hasattr(first, "novelty_score"):
        columns["novelty"] = first.novelty_score(features)
    return Predictions(inputs, values, bounds, columns, seconds)


def coordinates_of(embedder: Any, features: np.ndarray) -> np.ndarray:
    """Return what the target's extender takes as input."""
    return features if embedder is None else np.asarray(densify(embedder.transform(features)))


def coordinate_columns(coordinates: np.ndarray) -> dict[str, np.ndarray]:
    """Name an embedding's columns."""
    return {f"coordinate_{i}": column for i, column in enumerate(coordinates.T, start=1)}


def with_ids(table: pd.DataFrame, ids: pd.Series | None) -> pd.DataFrame:
    """Put a column of ids first, under a name that no other column has."""
    if ids is not None:
        name = str(ids.name)
        table.insert(0, f"id_{name}" if name in table else name, ids.to_numpy())
    return table


def named_columns(stem: str, values: np.ndarray, targets: Sequence[str]) -> dict[str, np.ndarray]:
    """Name the one target's column ``stem``, or each of several ``stem_target``."""
    if len(targets) == 1:
        return {stem: np.ravel(values)}
    return {f"{stem}_{name}": column for name, column in zip(targets, values.T, strict=True)}


def _predict(extender: Any, inputs: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the predictions, and each class's probability if there are classes."""
    if not isinstance(extender, ExtenderClassifier):
        return extender.predict(inputs), {}
    classes, probabilities = extender.classes_, extender.predict_proba(inputs)
    columns = {f"probability_{name}": p for name, p in zip(classes, probabilities.T, strict=True)}
    return classes[probabilities.argmax(axis=1)], columns


def _bounds(extender: Any, inputs: np.ndarray, coverage: float | None) -> Any:
    """Return lower and upper bounds if there are any; their absence matters only if asked for."""
    has_intervals = hasattr(extender, "predict_interval")
    if coverage is None:
        with suppress(ValueError):  # too few training rows to vouch for the usual coverage
            return extender.predict_interval(inputs, _USUAL_COVERAGE) if has_intervals else None
    elif has_intervals:
        return extender.predict_interval(inputs, coverage)
    else:
        warnings.warn(
            "This model has no prediction intervals, so coverage has no effect. "
            "They take a numeric target and extender=cvlp.",
            stacklevel=2,
        )
    return None
