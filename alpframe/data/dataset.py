"""What a dataset function returns."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.wording import listing
from alpframe.registry import lookup


@dataclass(kw_only=True, eq=False)
class Dataset:
    """Raw rows, for a dataset that has more to say than ``(X, y)``.

    Attributes
    ----------
    X : array or data frame of shape (n_rows, n_features)
        A frame's index labels the rows, with dates for instance. Columns may hold text and gaps.
    y : array, series or data frame with n_rows rows, optional
        Text or a categorical dtype makes it class labels.
    test_rows : array of int, optional
        Positions of the test rows, where the dataset has a split of its own.
    sample_weight : array of shape (n_rows,), optional
    groups : array of shape (n_rows,), optional
        Rows with the same value stay on one side of a random split.
    notes : list of str
        Lines for the run to show.
    """

    X: Any
    y: Any = None
    test_rows: Any = None
    sample_weight: Any = None
    groups: Any = None
    notes: Sequence[str] = ()
    # How the file dataset read its file; a model keeps it to read new files alike.
    _reading: dict[str, Any] = field(default_factory=dict, repr=False)


def load_dataset(name: str, params: Mapping[str, Any], seed: int) -> Dataset:
    """Return the rows of a registered dataset, as ``call_dataset`` does."""
    return call_dataset(lookup("dataset", name), name, params, seed)


def call_dataset(
    factory: Callable[..., Any], name: str, params: Mapping[str, Any], seed: int
) -> Dataset:
    """Call a dataset function, and return its result as data frames that share one index.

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
    parts = {}
    for part in ("y", "sample_weight", "groups"):
        values = getattr(returned, part)
        frame = X[[]] if values is None else _named_frame(values, part)
        if len(frame) != len(X):
            raise ValueError(
                f"The dataset {name!r} has {len(X)} rows in X but {len(frame)} in {part}."
            )
        parts[part] = frame.set_axis(X.index)
    if returned.test_rows is not None:
        try:
            parts["test_rows"] = np.arange(len(X))[returned.test_rows]
        except IndexError as error:
            raise ValueError(f"The dataset {name!r} has bad test_rows: {error}.") from error
    return replace(returned, X=X, **parts)


def as_frame(values: Any) -> pd.DataFrame:
    """Return a table as a data frame whose column names are distinct strings."""
    frame = pd.DataFrame(values.toarray() if sparse.issparse(values) else values)
    names = pd.Index([str(name) for name in frame.columns], dtype=object)
    if names.has_duplicates:
        raise ValueError(f"Columns share a name: {listing(names[names.duplicated()])}.")
    return frame.set_axis(names, axis=1)


def digest(dataset: Dataset) -> str:
    """Return a fingerprint of a checked dataset's names, values and own split."""
    fingerprint = hashlib.sha256()
    for frame in (dataset.X, dataset.y, dataset.sample_weight, dataset.groups):
        fingerprint.update(repr(list(frame.columns)).encode())
        if frame.size:
            fingerprint.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    if dataset.test_rows is not None:
        fingerprint.update(dataset.test_rows.astype("<i8").tobytes())
    return fingerprint.hexdigest()[:16]


def _named_frame(values: Any, stem: str) -> pd.DataFrame:
    frame = as_frame(values)
    if isinstance(values, pd.DataFrame) or getattr(values, "name", None) is not None:
        return frame
    width = frame.shape[1]
    return frame.set_axis([stem] if width == 1 else [f"{stem}{i}" for i in range(width)], axis=1)
