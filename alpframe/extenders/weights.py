"""Sample weights: their checks, and what leaving one out means for them."""

import warnings

import numpy as np
from sklearn.utils import check_array

from alpframe.geometry import Points
from alpframe.geometry.order import canonical_order
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.types import Array, Table


def weighted_rows(
    points: Points, sample_weight: Table, y: Array | None = None
) -> tuple[Points, Array, Array | None]:
    """Return the points with a weight above zero, their row numbers, and their weights.

    Given ``y``, the rows come in their canonical order, so that no sample or tree built on them
    depends on the input's order.
    """
    weights = None if sample_weight is None else checked_weights(points, sample_weight)
    rows = np.arange(len(points))
    if weights is not None and not weights.all():
        rows = np.flatnonzero(weights)
        points = points.take(rows)
    if y is not None and points.metric != "precomputed":  # not worth two more N × N copies
        order = canonical_order(points, *(part[rows] for part in (weights, y) if part is not None))
        points, rows = points.take(order), rows[order]
    return points, rows, None if weights is None else weights[rows]


def checked_weights(points: Points, sample_weight: Table) -> Array:
    """Return one weight for each row, or raise ``ValueError``."""
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(points), sample_weight)
    refuse_masked(sample_weight=sample_weight)
    weights = check_array(
        sample_weight, dtype=np.float64, ensure_2d=False, input_name="sample_weight"
    )
    if weights.shape != (len(points),):
        raise ValueError(
            f"sample_weight must have one entry per row, shape ({len(points)},), "
            f"not {weights.shape}."
        )
    if weights.min() < 0 or np.count_nonzero(weights) < 2:
        raise ValueError(
            "sample_weight must not be negative, and at least two weights must be above zero."
        )
    return weights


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
            stacklevel=4,
        )
    return counts
