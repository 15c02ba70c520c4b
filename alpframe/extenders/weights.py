"""Sample weights: their checks, and what leaving one out means for them."""

import warnings

import numpy as np
from sklearn.utils import check_array

from alpframe.geometry import Points
from alpframe.runtime.types import Array, Table


def weighted_rows(points: Points, sample_weight: Table) -> tuple[Points, Array, Array | None]:
    """Return the points with a weight above zero, their row numbers, and their weights."""
    if sample_weight is None:
        return points, np.arange(len(points)), None
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(points), sample_weight)
    weights = check_array(
        sample_weight, dtype=np.float64, ensure_2d=False, input_name="sample_weight"
    )
    if weights.shape != (len(points),):
        raise ValueError(
            f"sample_weight must have one entry per row, shape ({len(points)},), "
            f"not {weights.shape}."
        )
    rows = np.flatnonzero(weights > 0)
    if weights.min() < 0 or len(rows) < 2:
        raise ValueError(
            "sample_weight must not be negative, and at least two weights must be above zero."
        )
    return points if len(rows) == len(points) else points.take(rows), rows, weights[rows]


def as_importance(weights: Array | None) -> Array | None:
    """Scale weights to at most one, at which leaving one out removes a whole row."""
    return None if weights is None else weights / weights.max()


def as_counts_if_whole(weights: Array | None) -> Array | None:
    """Read whole numbers as repeated rows, as scikit-learn does, and others as importance."""
    if weights is None or (weights % 1).any() or weights.max() > 2**53:
        return as_importance(weights)
    counts = weights / np.gcd.reduce(weights.astype(np.int64))
    if counts.max() > 1:
        warnings.warn(
            "Whole-number sample weights count as repeated rows, and a row's copies make its "
            "leave-one-out error optimistic. To weigh rows by importance instead, divide the "
            "weights by their largest.",
            stacklevel=3,
        )
    return counts
