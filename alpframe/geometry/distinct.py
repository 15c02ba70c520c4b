"""Distinct rows in a canonical order, so that results cannot depend on the input's order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array, Matrix

_BLOCK_FLOATS = 2**18


class Distinct(NamedTuple):
    """``rows[inverse]`` equals the input, and ``rows[i]`` occurs ``counts[i]`` times in it."""

    rows: Array
    inverse: Array
    counts: Array


def distinct_rows(X: Matrix, varies: Array, are_distances: bool) -> Distinct:
    """Sort the rows along a fixed direction in the columns that vary, and merge the equal ones.

    The order is the same for sparse and dense storage, and with or without constant columns.
    """
    n_rows, direction = X.shape[0], np.zeros(X.shape[1])
    direction[varies] = np.random.default_rng(0).uniform(1, 2, varies.sum())
    keys = distance_sums(X) if are_distances else _projected(X, direction)
    order = np.argsort(keys, kind="stable")
    ties = 1 + np.flatnonzero(np.diff(keys[order]) == 0)
    is_new = _differs_from_previous(X, order, ties)
    if is_new[ties].any():  # rounding gave unequal rows one key
        tied = order[np.union1d(ties, ties - 1)]
        digests = np.zeros(n_rows, dtype=np.uint64)
        for block in _row_blocks(X, len(tied)):
            digests[tied[block]] = _digests(X[tied[block]], direction)
        order = np.lexsort((digests, keys))
        is_new = _differs_from_previous(X, order, ties)
    inverse = np.empty(n_rows, dtype=np.intp)
    inverse[order] = np.cumsum(is_new) - 1
    return Distinct(order[is_new], inverse, np.bincount(inverse))


def sum_by_label(labels: Array, values: Array) -> Array:
    """Sum the rows of a 2-D array that have the label 0, those that have 1, and so on."""
    n_rows = len(labels)
    return sparse.csc_array((np.ones(n_rows), labels, np.arange(n_rows + 1))) @ values


def distance_sums(distances: Array) -> Array:
    """Return each row's total distance in whole steps, whose sum is exact in any order."""
    step = (distances.max() or 1.0) / (np.pi * 1e7)  # no round distance falls between two steps
    row_blocks = _row_blocks(distances, len(distances))
    return np.concatenate([np.rint(distances[block] / step).sum(axis=1) for block in row_blocks])


def _projected(X: Matrix, direction: Array) -> Array:
    # Summed strictly from left to right, so that neither zeros nor a row's place change rounding.
    if sparse.issparse(X):
        entries = X.tocoo()
        return np.bincount(entries.row, entries.data * direction[entries.col], X.shape[0])
    keys = np.empty(len(X))
    for block in _row_blocks(X, len(X)):
        keys[block] = np.cumsum(X[block] * direction, axis=1)[:, -1]
    return keys


def _differs_from_previous(X: Matrix, order: Array, ties: Array) -> Array:
    is_new = np.ones(len(order), dtype=bool)
    for block in _row_blocks(X, len(ties)):
        differences = X[order[ties[block]]] != X[order[ties[block] - 1]]
        is_new[ties[block]] = np.ravel(differences.sum(axis=1)) > 0
    return is_new


def _digests(X: Matrix, direction: Array) -> Array:
    """Hash every bit of each row's entries, but for zeros and constant columns."""
    entries = sparse.coo_array(X)
    mixed = entries.data.view(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(29))) * direction.view(np.uint64)[entries.col]
    digests = np.zeros(X.shape[0], dtype=np.uint64)
    np.add.at(digests, entries.row, mixed)
    return digests


def _row_blocks(X: Matrix, n_rows: int) -> list[slice]:
    width = 1 + X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    return blocks(n_rows, _BLOCK_FLOATS // width)
