"""What a dataset function returns."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.registry import lookup


@dataclass(kw_only=True)
class Dataset:
    """Raw rows, for a dataset that has more to say than ``(X, y)``.

    Attributes
    ----------
    X : array or data frame of shape (n_rows, n_features)
        A frame's index labels the rows, with dates for instance.
    y : array, series or data frame with n_rows rows, optional
    test_rows : array of int, optional
        Positions of the test rows, where the dataset has a split of its own.
    notes : list of str
        Lines for the run to show.
    """

    X: Any
    y: Any = None
    test_rows: Any = None
    notes: Sequence[str] = ()


def load_dataset(name: str, params: dict[str, Any], seed: int) -> Dataset:
    """Call a registered dataset, and return its rows with ``X`` and ``y`` as data frames."""
    factory = lookup("dataset", name)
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
    y = X[[]] if returned.y is None else _target_frame(returned.y)
    if len(y) != len(X):
        raise ValueError(f"The dataset {name!r} has {len(X)} rows in X but {len(y)} in y.")
    return Dataset(X=X, y=y.set_axis(X.index), test_rows=returned.test_rows, notes=returned.notes)


def as_frame(values: Any) -> pd.DataFrame:
    """Return a table as a data frame whose column names are strings."""
    frame = pd.DataFrame(values.toarray() if sparse.issparse(values) else values)
    return frame.set_axis([str(name) for name in frame.columns], axis=1)


def digest(dataset: Dataset) -> str:
    """Return a fingerprint of the names, the values and the dataset's own split."""
    fingerprint = hashlib.sha256()
    for frame in (dataset.X, dataset.y):
        fingerprint.update(repr(list(frame.columns)).encode())
        if frame.size:
            fingerprint.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    if dataset.test_rows is not None:
        fingerprint.update(np.asarray(dataset.test_rows, dtype=np.int64).tobytes())
    return fingerprint.hexdigest()[:16]


def _target_frame(y: Any) -> pd.DataFrame:
    frame = as_frame(y)
    if isinstance(y, pd.DataFrame) or getattr(y, "name", None) is not None:
        return frame
    width = frame.shape[1]
    return frame.set_axis(["y"] if width == 1 else [f"y{i}" for i in range(width)], axis=1)
