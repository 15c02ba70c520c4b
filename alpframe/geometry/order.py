"""Orders of the training rows that do not depend on the order in which they came."""

import numpy as np

from alpframe.geometry.distinct import distance_sums
from alpframe.geometry.points import Points
from alpframe.runtime.types import Array

_ALL_PAIRS_ROWS = 2000  # their distances take 32 MB


def canonical_order(points: Points, *values: Array) -> Array:
    """Return the row numbers in the order of ``points.distinct``, and copies by ``values``."""
    distinct = points.distinct
    if len(distinct.rows) == len(points):
        return distinct.rows
    return np.lexsort((*np.column_stack([*values, distinct.inverse]).T,))


def split_order(points: Points, y: Array) -> Array:
    """Return the order from which to draw random splits.

    Where all distances are cheap it follows from them, so that coordinates and their precomputed
    distances are split alike.
    """
    order = canonical_order(points, y)
    if len(points) > _ALL_PAIRS_ROWS:
        return order
    keys = distance_sums(np.sqrt(points.squared_matrix()))
    return order[np.argsort(keys[order], kind="stable")]
