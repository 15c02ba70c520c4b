"""Divide a large table for a Gaussian process: compact blocks, and landmarks (inducing points).

Both go by ``coordinates``, the rows in the kernel's metric: (rows, features).
"""

import numpy as np
from sklearn.cluster import kmeans_plusplus

from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_CANDIDATES = 10_000  # ten for each landmark, at the least
_SKETCH_FEATURES = 64  # a random projection to so many keeps distances to about a tenth
_AXIS_ROWS, _POWER_STEPS = 1000, 8  # a roughly right axis will do


def choose_landmarks(coordinates: Array, copies: Array, count: int) -> Array:
    """Return at most ``count`` distinct rows, spread by k-means++ (Arthur, Vassilvitskii 2007)."""
    distinct = np.unique(copies, return_index=True)[1]
    some = distinct[sample_rows(len(distinct), _CANDIDATES)]
    rows = coordinates[some]
    if rows.shape[1] > _SKETCH_FEATURES:
        rows = rows @ np.random.default_rng(0).normal(size=(rows.shape[1], _SKETCH_FEATURES))
    chosen = kmeans_plusplus(rows, min(count, len(some)), random_state=0, n_local_trials=1)[1]
    return some[np.unique(chosen)]


def bisect(coordinates: Array, rows: Array, count: int) -> list[Array]:
    """Cut ``rows`` into ``count`` blocks of equal size, each time across the principal axis."""
    if count == 1:
        return [np.sort(rows)]
    sample = coordinates[rows[sample_rows(len(rows), _AXIS_ROWS)]]
    sample = sample - sample.mean(axis=0)
    axis = sample.std(axis=0)
    for _ in range(_POWER_STEPS):
        axis = sample.T @ (sample @ axis)
        axis /= np.abs(axis).max() or 1.0
    rows = rows[np.argsort(np.einsum("ij,j->i", coordinates[rows], axis), kind="stable")]
    half = count // 2
    first, second = np.split(rows, [len(rows) * half // count])
    halves = [(first, half), (second, count - half)]
    threads = None if len(rows) == len(coordinates) else 1
    lower, upper = map_threaded(lambda part: bisect(coordinates, *part), halves, threads)
    return lower + upper
