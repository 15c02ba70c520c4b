"""Rows that were recorded more than once, and so must be held out together.

Equal rows also arise by chance, where the features take few values. New rows will then repeat
training rows too, and holding the equal ones out together would overstate the error.
"""

import numpy as np
from scipy.stats import rankdata

from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array

_MOST_DISAGREEING = 0.1  # of the repeated rows; copies of one record have one target
_FEW_VALUES = 20  # a target with more hardly ever agrees by chance
_LIKELY_MATCHES = 0.1  # the rows that one row would equal by chance, were the columns independent
_SAMPLED_ROWS = 500  # enough to count a column's levels


def repeats(copies: Array, y: Array) -> Array:
    """Return a number for each row, the same for equal rows with equal targets."""
    if copies.max() + 1 == len(copies):
        return copies
    return np.unique(np.c_[copies, y], axis=0, return_inverse=True)[1].ravel()


def records(points: Points, y: Array) -> Array | None:
    """Return a number for each row, the same for copies of one record, or None if it has none."""
    equal = points.distinct
    numbers = repeats(equal.inverse, y)
    firsts = np.unique(numbers, return_index=True)[1]
    if len(firsts) == len(y):
        return None
    some = firsts[sample_rows(len(firsts), _SAMPLED_ROWS)]
    of_target = _chance_of_a_match(np.unique(y[some], axis=0, return_inverse=True)[1].ravel())
    disagrees = np.bincount(equal.inverse[firsts])[equal.counts > 1] > 1
    if of_target > 1 / _FEW_VALUES and disagrees.mean() > _MOST_DISAGREEING:
        return None
    matches = len(firsts) * of_target * _chance_of_a_match(densify(points.X[some]))
    return numbers if matches < _LIKELY_MATCHES else None


def are_copied(numbers: Array | None, n_rows: int) -> Array:
    """Flag the rows that have a copy, given :func:`records`."""
    return np.zeros(n_rows, bool) if numbers is None else np.bincount(numbers)[numbers] > 1


def _chance_of_a_match(rows: Array) -> float:
    """Return the chance that two rows, drawn column by column from these, are equal."""
    ties = 1 + rankdata(rows, "max", axis=0) - rankdata(rows, "min", axis=0)
    return float(np.prod(ties.mean(axis=0) / len(rows)))
