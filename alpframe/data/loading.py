"""Call a dataset function, and check what it returns."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns.names import select, select_one
from alpframe.data.dataset import Dataset
from alpframe.data.datasets.user_file import read_file
from alpframe.data.frames import SparseFrame, as_frame, dense, renamed, row_hashes, without
from alpframe.data.parsing.kinds import declared_columns, typed, with_declared_text
from alpframe.data.parsing.labels import holds_text
from alpframe.registry import lookup

# Up to this size a sparse matrix has the digest of its dense form.
_DENSE_DIGEST_CELLS = 2**22


def load_dataset(
    name: str,
    params: Mapping[str, Any],
    seed: int,
    *,
    id_column: Any = None,
    coordinates: Any = None,
    prefer_components: bool = False,
) -> Dataset:
    """Return the rows of a registered dataset, with ids and coordinates apart from the features."""
    factory = lookup("dataset", name)
    if name == "file":
        signature(factory).bind(**params)
        others = {"id": id_column, "coordinates": coordinates}
        return call_dataset(partial(read_file, params, others, prefer_components), name, {}, seed)
    dataset = call_dataset(factory, name, params, seed)
    X, columns = dataset.X, list(dataset.X.columns)
    ids = select_one("task.id_column", id_column, columns, [])
    placed = select("data.coordinates", coordinates, columns, [])
    return replace(
        dataset,
        X=without(X, [ids, *placed]),
        _ids=index_ids(X.index) if ids is None else X[ids],
        _coordinates=dense(X[placed]) if placed else None,
    )


def index_ids(index: pd.Index) -> pd.Series | None:
    """Return a frame's row labels as ids, unless they only count the rows."""
    if isinstance(index, pd.RangeIndex):
        return None
    return pd.Series(index.to_flat_index(), index, name=index.name or "id")


def call_dataset(
    factory: Callable[..., Any], name: str, params: Mapping[str, Any], seed: int
) -> Dataset:
    """Call a dataset function, and return its result as frames that share one index.

    ``y``, ``sample_weight`` and ``groups`` become frames too, with no column where not given.
    """
    seeds = {key: seed for key in ("seed", "random_state") if key in signature(factory).parameters}
    returned = factory(**{**seeds, **params})
    if isinstance(returned, tuple) and len(returned) == 2:
        returned = Dataset(X=returned[0], y=returned[1])
    if not isinstance(returned, Dataset):
        raise ValueError(
            f"The dataset {name!r} must return (X, y) or an alpframe.data.Dataset, "
            f"not {type(returned).__name__}."
        )
    X = as_frame(returned.X)
    parts: dict[str, Any] = {}
    for part in ("y", "sample_weight", "groups"):
        values = getattr(returned, part)
        frame = X[[]] if values is None else _named_frame(values, part)
        if len(frame) != len(X):
            raise ValueError(
                f"The dataset {name!r} has {len(X)} rows in X but {len(frame)} in {part}."
            )
        parts[part] = renamed(frame, index=X.index)
    if returned.test_rows is not None:
        try:
            parts["test_rows"] = np.arange(len(X))[returned.test_rows]
        except IndexError as error:
            raise ValueError(f"The dataset {name!r} has bad test_rows: {error}.") from error
    if not returned._reading:  # a file's reader has seen to its labels
        X = with_declared_text(X, X.columns)
        parts["_text_target"] = any(holds_text(column) for _, column in parts["y"].items())
        for part in ("y", "groups"):
            parts[part] = with_declared_text(parts[part], parts[part].columns, any_number=True)
        if declared := declared_columns(X) + declared_columns(parts["y"]):
            parts["_reading"] = {"declared": declared}
    return replace(returned, X=X, **parts)


def digest(dataset: Dataset) -> str:
    """Return a fingerprint of a typed dataset's names, values and own split."""
    X = dataset.X
    if isinstance(X, SparseFrame) and X.shape[0] * X.shape[1] <= _DENSE_DIGEST_CELLS:
        X = typed(replace(X, max_gb=None).to_frame())
    frames = [X, dataset.y, dataset.sample_weight, dataset.groups, dataset._coordinates]
    fingerprint = hashlib.sha256()
    for frame in (frame for frame in frames if frame is not None):
        fingerprint.update(repr(list(frame.columns)).encode())
        if all(frame.shape):
            fingerprint.update(row_hashes(frame).tobytes())
    if dataset.test_rows is not None:
        fingerprint.update(dataset.test_rows.astype("<i8").tobytes())
    return fingerprint.hexdigest()[:16]


def _named_frame(values: Any, stem: str) -> pd.DataFrame:
    frame = dense(as_frame(values))
    if isinstance(values, pd.DataFrame) or getattr(values, "name", None) is not None:
        return frame
    width = frame.shape[1]
    return renamed(frame, [stem] if width == 1 else [f"{stem}{i}" for i in range(width)])
