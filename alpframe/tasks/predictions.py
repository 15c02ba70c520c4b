"""Apply a model to rows, and name what it says as the columns of ``predictions.csv``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from alpframe.geometry.points import densify

if TYPE_CHECKING:
    from alpframe.tasks.model import Model


@dataclass
class Predictions:
    """What a model says about some rows."""

    inputs: np.ndarray
    """The rows' coordinates, or their features if there is no embedder."""
    values: Any
    """The predicted target, or None if the model has none."""
    columns: dict[str, np.ndarray]
    seconds: float
    """The time for the coordinates and the target alone, which every model has to give."""


def apply(model: Model, features: np.ndarray) -> Predictions:
    """Run ``model`` on preprocessed rows."""
    start = perf_counter()
    inputs = coordinates_of(model.embedder, features)
    values = None if model.extender is None else model.extender.predict(inputs)
    seconds = perf_counter() - start

    columns: dict[str, np.ndarray] = {}
    if values is not None:
        columns |= named_columns("prediction", values, model.target_names)
    if model.embedder is not None:
        columns |= {f"coordinate_{i}": column for i, column in enumerate(inputs.T, start=1)}
        if hasattr(model.embedder, "predict"):
            columns["cluster"] = model.embedder.predict(features)
    return Predictions(inputs, values, columns, seconds)


def coordinates_of(embedder: Any, features: np.ndarray) -> np.ndarray:
    """Return what the target's extender takes as input."""
    return features if embedder is None else np.asarray(densify(embedder.transform(features)))


def named_columns(stem: str, values: np.ndarray, targets: Sequence[str]) -> dict[str, np.ndarray]:
    """Name the one target's column ``stem``, or each of several ``stem_target``."""
    if len(targets) == 1:
        return {stem: np.ravel(values)}
    return {f"{stem}_{name}": column for name, column in zip(targets, values.T, strict=True)}
