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

    def take(self, indices: np.ndarray) -> "Rows":
        """Return some of the rows."""
        parts: list[Any] = [None if part is None else part[indices] for part in vars(self).values()]
        return Rows(*parts)


def rows_of(split: Split, *, with_target: bool) -> tuple[Rows, Rows]:
    """Return the training rows and the test rows."""
    train, test = Rows(split.X_train, groups=split.groups_train), Rows(split.X_test)
    if with_target:
        split.require_target()
        train.y, train.weights = split.y_train, split.weights_train
        test.y, test.weights = split.y_test, split.weights_test
    return train, test
