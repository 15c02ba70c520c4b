"""Apply a model to rows, and lay out what it says as the table ``predictions.csv``."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data import Split
from alpframe.tasks.model import Model, coordinates_of


@dataclass
class Predictions:
    """What a model says about some rows."""

    inputs: np.ndarray
    """The rows' coordinates, or their features if there is no embedder."""
    values: Any
    """The predicted target, or None if the model has none."""
    table: pd.DataFrame
    seconds: float


def apply(model: Model, features: np.ndarray) -> Predictions:
    """Run ``model`` on preprocessed rows."""
    start = perf_counter()
    inputs = coordinates_of(model.embedder, features)
    values = None if model.extender is None else model.extender.predict(inputs)
    seconds = perf_counter() - start

    columns: dict[str, np.ndarray] = {}
    if values is not None:
        columns |= _named("prediction", values, model.target_names)
    if model.embedder is not None:
        columns |= {f"coordinate_{i}": column for i, column in enumerate(inputs.T, start=1)}
        if hasattr(model.embedder, "predict"):
            columns["cluster"] = model.embedder.predict(features)
    return Predictions(inputs, values, pd.DataFrame(columns), seconds)


def with_truth(predictions: Predictions, split: Split, y_test: np.ndarray | None) -> pd.DataFrame:
    """Return the test rows' table with each row's position in the source and its true target."""
    known = {"row": split.test_rows}
    if y_test is not None:
        known |= _named("target", y_test, split.target_names)
    return pd.concat([pd.DataFrame(known), predictions.table], axis=1)


def _named(stem: str, values: np.ndarray, targets: Sequence[str]) -> dict[str, np.ndarray]:
    if len(targets) == 1:
        return {stem: np.ravel(values)}
    return {f"{stem}_{name}": column for name, column in zip(targets, values.T, strict=True)}
