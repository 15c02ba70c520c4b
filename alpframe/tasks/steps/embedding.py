"""Fit an embedder, once for all the jobs of a sweep that need the same embedding."""

import pickle
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import joblib
import numpy as np
from filelock import FileLock
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.utils import Tags
from sklearn.utils.validation import has_fit_parameter

from alpframe.geometry.points import densify
from alpframe.storage.atomic import replacing
from alpframe.tasks.base.clock import work_seconds

# What pickling raises for a plugin that holds a lambda or an open file, for instance.
_UNPICKLABLE = (pickle.PicklingError, AttributeError, TypeError)


class Embedding(NamedTuple):
    """A fitted embedder with the coordinates of its training rows."""

    embedder: Any
    coordinates: np.ndarray
    seconds: float
    """What the fit took, whichever job did it, so that jobs' times can be compared."""


def embed(
    embedder: Any,
    X: np.ndarray,
    cache_dir: Path | None,
    given: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> Embedding:
    """Fit a copy of ``embedder``. Jobs that differ only in its extender share the embedding."""
    params = (
        {"groups": groups} if groups is not None and has_fit_parameter(embedder, "groups") else {}
    )
    if getattr(embedder, "takes_coordinates", False):
        return _fit(embedder, X, coordinates=given, **params)
    if cache_dir is None:
        return _fit(embedder, X, **params)
    shared = _fit_once(without_extender(embedder), X, cache_dir, params)
    if not hasattr(embedder, "with_extender") or shared.embedder.extender is embedder.extender:
        return shared
    start = work_seconds()
    fitted = shared.embedder.with_extender(clone(embedder).extender)
    return Embedding(fitted, shared.coordinates, shared.seconds + work_seconds() - start)


def without_extender(embedder: Any) -> Any:
    """Return an unfitted copy that spends no time on the extender that it was given."""
    bare = clone(embedder)
    if hasattr(bare, "with_extender") and "extender" in bare.get_params(deep=False):
        idle = _Idle(pairwise=metric_of(bare) == "precomputed")
        bare.extender = None if hasattr(bare, "own_extension") else idle  # a formula needs no fit
    return bare


def metric_of(embedder: Any) -> Any:
    """Return the distance between the rows that an embedder takes."""
    if hasattr(embedder, "distance_metric"):
        return embedder.distance_metric()
    return "precomputed" if getattr(embedder, "metric", None) == "precomputed" else "euclidean"


def _fit(embedder: Any, X: np.ndarray, **fit_params: Any) -> Embedding:
    start = work_seconds()
    fitted = clone(embedder)
    coordinates = np.asarray(densify(fitted.fit_transform(X, **fit_params)))
    return Embedding(fitted, coordinates, work_seconds() - start)


def _fit_once(embedder: Any, X: np.ndarray, cache_dir: Path, params: dict[str, Any]) -> Embedding:
    try:
        path = cache_dir / f"{joblib.hash((embedder, X, params))}.pickle"
    except _UNPICKLABLE:
        return _fit(embedder, X, **params)
    cache_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            with path.open("rb") as file:
                embedding, messages = _Unpickler(file, X).load()
        else:
            with warnings.catch_warnings(record=True) as caught:
                embedding = _fit(embedder, X, **params)
            messages = [warning.message for warning in caught]
            # If it cannot be kept, the next job only has to fit it again.
            with suppress(OSError, *_UNPICKLABLE), replacing(path) as file:
                _Pickler(file, X, embedding.embedder).dump((embedding, messages))
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return embedding


class _Idle(DummyRegressor):
    """Stands in for an extender that is never asked: None would mean the embedder's default."""

    def __init__(self, *, pairwise: bool = False) -> None:
        super().__init__()
        self.pairwise = pairwise

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise, tags.target_tags.multi_output = self.pairwise, True
        return tags


class _Pickler(pickle.Pickler):
    """Leaves out the training rows: every job has them, and they can take gigabytes."""

    def __init__(self, file: BinaryIO, X: np.ndarray, embedder: Any) -> None:
        super().__init__(file)
        nodes = getattr(embedder, "nodes_", None)  # the distinct rows, in an order of its own
        self.X, self.selections = X, [slice(None), *[nodes] * _are_row_numbers(nodes, len(X))]

    def persistent_id(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype != self.X.dtype:
            return None
        selections = self.selections if value.shape[1:] == self.X.shape[1:] else []
        return next((rows for rows in selections if np.array_equal(value, self.X[rows])), None)


def _are_row_numbers(value: Any, n_rows: int) -> bool:
    is_whole = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind == "i"
    return is_whole and bool(((value >= 0) & (value < n_rows)).all())


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, X: np.ndarray) -> None:
        super().__init__(file)
        self.X = X

    def persistent_load(self, rows: Any) -> np.ndarray:
        return self.X[rows]
