"""Nearest neighbours: a KD-tree in low dimension, tiles in high, pynndescent when large."""

import logging
import sys
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from alpframe.geometry.points import Points
from alpframe.runtime.compiled import compiled
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, run_threaded, thread_count
from alpframe.runtime.types import Array, Matrix

BACKENDS = ("auto", "exact", "pynndescent")

_TREE_FEATURES = 12
_log = logging.getLogger(__name__)


class Neighbors(NamedTuple):
    """One row per query, nearest first."""

    squared: Array
    indices: Array


def nearest(points: Points, rows: Matrix, k: int) -> Neighbors:
    """Return the ``k`` points nearest to each prepared row, exactly."""
    n_rows, k = rows.shape[0], min(k, len(points))
    require_floats(2 * n_rows * k, f"A list of {k} neighbours per row", "Use fewer neighbours.")
    found = Neighbors(np.empty((n_rows, k)), np.empty((n_rows, k), dtype=np.intp))
    if _suits_tree(points):
        tree = _tree(points)
        norm = 1 if points.metric == "manhattan" else 2
        # In the tree's own order, consecutive queries visit the same leaves.
        order = tree.indices if rows is points.rows else np.arange(n_rows)

        def search_tree(block: slice) -> None:
            chosen = order[block]
            distance, index = tree.query(rows[chosen], k, p=norm)
            found.squared[chosen] = points.from_chords(distance**2).reshape(-1, k)
            found.indices[chosen] = index.reshape(-1, k)

        run_threaded(search_tree, blocks(n_rows, 2048))
    else:

        def search_all(block: slice) -> None:
            _select_smallest(
                points.squared(rows[block]), found.squared[block], found.indices[block]
            )

        run_threaded(search_all, points.row_blocks(n_rows))
    return found


def nearest_others(points: Points, k: int, backend: str = "exact") -> Neighbors:
    """Return each point's ``k`` nearest neighbours other than itself."""
    k = min(k, len(points) - 1)
    if backend == "pynndescent" or (backend == "auto" and _descent_is_quicker(points)):
        found = _descend(points, k + 1)
    else:
        found = nearest(points, points.rows, k + 1)
    return without_self(found, np.arange(len(points)))


def without_self(found: Neighbors, own: Array) -> Neighbors:
    """Drop each row's own index, which among duplicates need not come first, or at all."""
    drop = found.indices == own[:, None]
    drop[~drop.any(axis=1), -1] = True
    shape = (len(own), drop.shape[1] - 1)
    return Neighbors(found.squared[~drop].reshape(shape), found.indices[~drop].reshape(shape))


def _suits_tree(points: Points) -> bool:
    return points.is_low_dimensional and points.X.shape[1] <= _TREE_FEATURES


def _tree(points: Points) -> KDTree:
    return points.remember("kd-tree", lambda: KDTree(points.rows, 16, balanced_tree=False))


def _descent_is_quicker(points: Points) -> bool:
    if _suits_tree(points) or points.is_sparse or points.metric == "precomputed":
        return False
    n_rows, n_features = points.X.shape
    # Rough core-seconds. The constant is pynndescent's compilation.
    exhaustive = n_rows**2 * (1e-9 + 3e-11 * n_features)
    return exhaustive > 150 + n_rows * (2e-4 + 1e-6 * n_features)


def _descend(points: Points, k: int) -> Neighbors:
    if points.is_sparse or points.metric == "precomputed":
        raise ValueError(
            "The pynndescent backend needs dense coordinates. "
            "Use backend='exact' for sparse input or precomputed distances."
        )
    if "pynndescent" not in sys.modules:
        _log.warning("Loading pynndescent; its first use compiles for about two minutes.")
    from pynndescent import NNDescent

    rows, is_manhattan = points.rows, points.metric == "manhattan"
    search = NNDescent(
        (rows / (np.abs(rows).max() or 1.0)).astype(np.float32),
        metric="manhattan" if is_manhattan else "euclidean",
        n_neighbors=k,
        random_state=0,
        n_jobs=thread_count(),
    )
    indices = search.neighbor_graph[0].astype(np.intp)
    incomplete = (indices < 0).any(axis=1)
    indices[incomplete] = nearest(points, rows[incomplete], k).indices
    # pynndescent's own distances are single precision.
    squared = np.empty(indices.shape)
    for block in blocks(len(rows), 2**20 // (k * rows.shape[1])):
        gaps = rows[indices[block]] - rows[block, None]
        squared[block] = np.linalg.norm(gaps, 1 if is_manhattan else 2, axis=2) ** 2
    order = np.argsort(points.from_chords(squared), axis=1, kind="stable")
    return Neighbors(np.take_along_axis(squared, order, 1), np.take_along_axis(indices, order, 1))


@compiled
def _select_smallest(squared: Array, best: Array, indices: Array) -> None:
    last = best.shape[1] - 1
    for i in range(len(squared)):
        kept, where = best[i], indices[i]
        kept[:] = np.inf
        where[:] = 0
        for j, value in enumerate(squared[i]):
            if value < kept[last]:
                at = last
                while at and kept[at - 1] > value:
                    kept[at], where[at] = kept[at - 1], where[at - 1]
                    at -= 1
                kept[at], where[at] = value, j
