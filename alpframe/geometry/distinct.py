"""Distinct rows in an order of their own, so that results cannot depend on the input's order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from alpframe.geometry.points import Points
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array


class Distinct(NamedTuple):
    """``rows[inverse]`` equals the input, and ``rows[i]`` occurs ``counts[i]`` times in it."""

    rows: Array
    inverse: Array
    counts: Array


def distinct_rows(points: Points) -> Distinct:
    """Sort the rows along a fixed direction and merge the equal ones."""
    X, n_rows = points.X, len(points)
    if points.metric == "precomputed":  # the columns would have to be sorted too
        return Distinct(np.arange(n_rows), np.arange(n_rows), np.ones(n_rows, dtype=np.intp))
    direction = np.random.default_rng(0).uniform(1, 2, X.shape[1])
    # Not BLAS, whose rounding depends on a row's position.
    keys = X @ direction if sparse.issparse(X) else np.einsum("ij,j->i", X, direction)
    order = np.argsort(keys, kind="stable")
    is_new = np.ones(n_rows, dtype=bool)
    ties = 1 + np.flatnonzero(np.diff(keys[order]) == 0)
    for block in blocks(len(ties), 2**20 // X.shape[1]):
        differences = X[order[ties[block]]] != X[order[ties[block] - 1]]
        is_new[ties[block]] = np.ravel(differences.sum(axis=1)) > 0
    inverse = np.empty(n_rows, dtype=np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return Distinct(order[is_new], inverse, np.bincount(inverse))
