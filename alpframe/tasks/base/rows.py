"""Preprocessed rows with what is known about each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alpframe.data import Split


@dataclass
class Rows:
    """Features, and whichever of a target, weights and groups the rows have."""

    X: np.ndarray
    y: Any = None
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None

    @property
    def has_classes(self) -> bool:
        """Whether the target holds labels, which are text or integers, and not floats."""
        return self.y is not None and self.y.dtype.kind != "f"

    def take(self, indices: np.ndarray) -> "Rows":
        """Return some of the rows."""
        parts: list[Any] = [None if part is None else part[indices] for part in vars(self).values()]
        return Rows(*parts)


def rows_of(split: Split, *, with_target: bool, classify: bool = False) -> tuple[Rows, Rows]:
    """Return the training rows and the test rows."""
    train, test = Rows(split.X_train, groups=split.groups_train), Rows(split.X_test)
    if with_target:
        split.require_target()
        train.y, train.weights = split.y_train, split.weights_train
        test.y, test.weights = split.y_test, split.weights_test
        if classify and not train.has_classes:
            train.y, test.y = _as_labels(train.y), _as_labels(test.y)
    return train, test


def _as_labels(y: np.ndarray) -> np.ndarray:
    if y.ndim > 1:
        raise ValueError(f"task.classify takes one target, but data.target names {y.shape[1]}.")
    if not (is_whole := (y == np.round(y)) & (np.abs(y) < 2**53)).all():
        raise ValueError(
            f"task.classify needs whole numbers or text, but the target holds {y[~is_whole][0]:g}. "
            "Leave task.classify out to predict a number."
        )
    return y.astype(np.int64)
