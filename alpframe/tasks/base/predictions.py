"""Apply a model to rows, and name what it says as the columns of ``predictions.csv``."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alpframe.geometry.points import densify
from alpframe.runtime.errors import CoverageError
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.types import Matrix
from alpframe.tasks.base.clock import work_seconds
from alpframe.tasks.base.fillings import Fillings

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
    """The time to place the rows and predict their target."""
    probabilities: np.ndarray | None = None
    sets: np.ndarray | None = None
    """Booleans of shape (rows, classes): the classes that cannot be excluded."""
    coverage: float | None = None
    """What the bounds or the sets are meant to hold."""


def apply(model: Any, features: Matrix, coverage: float | None, gapped: Any = None) -> Predictions:
    """Run a model's two steps, either of which may be None, on preprocessed rows.

    ``gapped`` holds those of them that had gaps.
    """
    start, extender, targets = work_seconds(), model.extender, model.target_names
    coordinates, placed = place(model.embedder, features, model.root)
    inputs = features if model.target_from_features else coordinates
    values, probabilities = (None, None) if extender is None else predict(model, inputs, gapped)
    result = Predictions(coordinates, values, None, {}, work_seconds() - start, probabilities)

    columns, nominal = result.columns, coverage or _USUAL_COVERAGE
    if values is not None:
        columns |= named_columns("prediction", values, targets)
    if probabilities is not None:
        names = [f"probability_{name}" for name in extender.classes_]
        columns |= zip(names, probabilities.T, strict=True)
    # A model may lack the calibration for this, which matters only if a coverage was asked for.
    with suppress(CoverageError) if coverage is None else nullcontext():
        if probabilities is not None:
            result.sets, result.coverage = extender.sets_of(probabilities, nominal), nominal
            columns["label_set"] = _spelt(result.sets, extender.classes_)
        elif hasattr(extender, "predict_interval"):
            bounds = extender.predict_interval(inputs, nominal)
            if fillings := _fillings(model, gapped):
                bounds = fillings.widened(bounds, result.values, nominal)
            lower, upper = result.bounds = bounds
            columns |= named_columns("lower", lower, targets) | named_columns(
                "upper", upper, targets
            )
            result.coverage = nominal
    if coverage is not None and result.coverage is None:
        warnings.warn(
            "This model has no prediction intervals, so coverage has no effect. "
            "They take a numeric target and extender=cvlp.",
            stacklevel=2,
        )
    # A far-away row may land among the training rows' coordinates, so the first step judges.
    if model.embedder is None:
        columns |= _novelty(extender if probabilities is None else extender.extender_, features)
    else:
        columns |= coordinate_columns(coordinates) | placed
    return result


def is_novel(columns: Mapping[str, Any]) -> np.ndarray | None:
    """Flag the rows that either score finds novel; None if there is neither."""
    scores = [columns[name] for name in ("novelty", "batch_novelty") if name in columns]
    return np.any(np.array(scores) > 1, axis=0) if scores else None


def annotations(table: pd.DataFrame) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return a table of results as the entries of an AnnData's ``obsm`` and ``obs``."""
    places = coordinates_in(table)
    obsm = {"X_alpframe": places.to_numpy()} if places.size else {}
    return obsm, {f"alpframe_{key}": table[key].to_numpy() for key in table if key not in places}


def coordinates_in(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that :func:`coordinate_columns` named."""
    return table.filter(regex=r"^coordinate_\d+$")


def coordinates_of(embedder: Any, features: np.ndarray) -> np.ndarray:
    """Return the rows' places on the map, or their features if there is no embedder."""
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


def place(embedder: Any, features: Matrix, root: int | None) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the coordinates, and the columns that the embedder adds, extending only once."""
    coordinates, columns = coordinates_of(embedder, features), {}
    if clusters_at := shortcut(embedder, "clusters_at", "transform", "predict"):
        columns["cluster"] = clusters_at(coordinates)
    elif hasattr(embedder, "predict"):
        columns["cluster"] = embedder.predict(features)
    columns |= _novelty(embedder, features)
    if root is None:
        return coordinates, columns
    if pseudotime_at := shortcut(embedder, "pseudotime_at", "transform", "pseudotime"):
        return coordinates, columns | {"pseudotime": pseudotime_at(root, features, coordinates)}
    return coordinates, columns | {"pseudotime": embedder.pseudotime(root, features)}


def _fillings(model: Any, gapped: Any) -> Fillings | None:
    return None if gapped is None else Fillings(model, gapped, partial(inputs_of, model))


def inputs_of(model: Any, features: np.ndarray) -> np.ndarray:
    """Return what a model's extender takes: the features, or their coordinates."""
    return features if model.target_from_features else coordinates_of(model.embedder, features)


def _novelty(step: Any, features: Matrix) -> dict[str, np.ndarray]:
    return {"novelty": step.novelty_score(features)} if hasattr(step, "novelty_score") else {}


def predict(model: Any, inputs: Matrix, gapped: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the predictions, and each class's probability if there are classes."""
    extender, has_classes = model.extender, hasattr(model.extender, "predict_set")
    method = extender.predict_proba if has_classes else extender.predict
    values = method(inputs)
    if fillings := _fillings(model, gapped):
        values = fillings.averaged(method, values)
    return (extender.classes_[values.argmax(axis=1)], values) if has_classes else (values, None)


def _spelt(sets: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Write each row's classes with bars between them. Few sets occur, so each is spelt once."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    _, firsts, codes = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    return np.array(["|".join(map(str, classes[row])) for row in sets[firsts]], dtype=object)[codes]
