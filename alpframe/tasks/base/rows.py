"""Preprocessed rows with what is known about each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alpframe.data import Split


@dataclass
class Rows:
    """Features, and whichever of a target, weights, groups and a given map the rows have."""

    X: np.ndarray
    y: Any = None
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None
    coordinates: np.ndarray | None = None
    labelled: np.ndarray | None = None
    """Flags the rows that have a target, if some do not."""

    @property
    def has_classes(self) -> bool:
        """Whether the target holds labels, which are text, integers or booleans, not floats."""
        return self.y is not None and self.y.dtype.kind != "f"

    def take(self, indices: np.ndarray, columns: np.ndarray | None = None) -> "Rows":
        """Return some of the rows, and of rows that hold distances some ``columns``."""
        parts: list[Any] = [None if part is None else part[indices] for part in vars(self).values()]
        parts[0] = parts[0] if columns is None else parts[0][:, columns]
        return Rows(*parts)


def rows_of(split: Split, *, with_target: bool, classify: bool = False) -> tuple[Rows, Rows]:
    """Return the training rows and the test rows."""
    train = Rows(split.X_train, groups=split.groups_train, coordinates=split.coordinates_train)
    test = Rows(split.X_test)
    if with_target:
        split.require_target()
        train.y, train.weights, train.labelled = split.y_train, split.weights_train, split.labelled
        test.y, test.weights = split.y_test, split.weights_test
        if split.label_type is not str:
            train.y, test.y = (_as_type(y, split.label_type) for y in (train.y, test.y))
        elif classify and not train.has_classes:
            train.y, test.y = _as_labels(train.y), _as_labels(test.y)
    return train, test


def _as_type(labels: np.ndarray, kind: type) -> np.ndarray:
    """Give labels the type that they had in the source. A row without one is flagged elsewhere."""
    return labels == "True" if kind is bool else np.where(labels == "", "0", labels).astype(int)


def _as_labels(y: np.ndarray) -> np.ndarray:
    y = np.nan_to_num(y)  # a map keeps the rows that have no label, and flags them
    if y.ndim > 1:
        raise ValueError(f"task.classify takes one target, but data.target names {y.shape[1]}.")
    if not (is_whole := (y == np.round(y)) & (np.abs(y) < 2**53)).all():
        raise ValueError(
            f"task.classify needs whole numbers or text, but the target holds {y[~is_whole][0]:g}. "
            "Leave task.classify out to predict a number."
        )
    return y.astype(np.int64)
