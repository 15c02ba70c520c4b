"""Nearest neighbours: a KD-tree in low dimension, tiles in high, an index when large."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from scipy.spatial import KDTree

from alpframe.geometry.descent import descend
from alpframe.geometry.index import new_index, search_everywhere, search_index
from alpframe.geometry.points import Points
from alpframe.geometry.scan import Neighbors
from alpframe.runtime.compiled import compiled
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

BACKENDS = ("auto", "exact", "pynndescent")

_TREE_FEATURES = 12
_SCAN_ROWS = 8192
_INDEX_ROWS = 25_000

_searched: ContextVar[list[Points] | None] = ContextVar("searched", default=None)


def nearest(points: Points, rows: Matrix, k: int, exact: bool = False) -> Neighbors:
    """Return the ``k`` points nearest to each prepared row, through their index if there is one."""
    n_rows, k = rows.shape[0], min(k, len(points))
    require_floats(2 * n_rows * k, f"A list of {k} neighbours per row", "Use fewer neighbours.")
    found = Neighbors(np.empty((n_rows, k)), np.empty((n_rows, k), dtype=np.intp))
    if points.index is not None and not exact:
        search_index(points, rows, found)
        points.from_chords(found.squared)
        _search_again(points, rows, found, np.isinf(found.squared[:, -1]))
    elif _suits_tree(points):
        _search_tree(points, rows, found)
    elif _suits_scan(points):
        search_everywhere(points, rows, found)
        points.from_chords(found.squared)
    else:
        _search_tiles(points, rows, found)
    return found


def nearest_others(points: Points, k: int, backend: str = "exact") -> Neighbors:
    """Return each point's ``k`` nearest neighbours other than itself, as read-only arrays.

    The points keep the answer, so asking again for as many or fewer costs nothing.
    """
    k = min(k, len(points) - 1)
    if backend == "auto":
        build_index(points)
        backend = "exact" if points.index is None else "auto"
    graphs: dict[str, Neighbors] = _first_equal(points).remember("graphs", dict)
    if backend not in graphs or graphs[backend].indices.shape[1] < k:
        if backend == "pynndescent":
            found, is_doubtful = descend(points, k + 1)
            _search_again(points, points.rows, found, is_doubtful)
        else:
            found = nearest(points, points.rows, k + 1, exact=backend == "exact")
        graphs[backend] = without_self(found, np.arange(len(points)))
        for part in graphs[backend]:
            part.flags.writeable = False
    return Neighbors(*(part[:, :k] for part in graphs[backend]))


def build_index(points: Points) -> None:
    """Give the points an index for approximate searches, if that is quicker than exact ones."""
    is_large = len(points) >= _INDEX_ROWS and _has_dense_rows(points) and not _suits_tree(points)
    if points.index is None and is_large:
        first = _first_equal(points)
        points.index = first.remember("index", lambda: new_index(first))


@contextmanager
def sharing_searches() -> Iterator[None]:
    """Let equal points, such as an embedder's and its extender's, share one index and graph."""
    token = _searched.set([] if _searched.get() is None else _searched.get())
    try:
        yield
    finally:
        _searched.reset(token)


def without_self(found: Neighbors, own: Array) -> Neighbors:
    """Drop each row's own index, which among duplicates need not come first, or at all."""
    drop = found.indices == own[:, None]
    drop[~drop.any(axis=1), -1] = True
    shape = (len(own), drop.shape[1] - 1)
    return Neighbors(found.squared[~drop].reshape(shape), found.indices[~drop].reshape(shape))


def _first_equal(points: Points) -> Points:
    """Return the first points searched within :func:`sharing_searches` that equal these."""
    searched = _searched.get()
    if searched is None or not _has_dense_rows(points):
        return points
    for other in searched:
        if other is points or (
            other.metric == points.metric and np.array_equal(other.rows, points.rows)
        ):
            return other
    searched.append(points)
    return points


def _has_dense_rows(points: Points) -> bool:
    return not points.is_sparse and points.has_coordinates


def _suits_tree(points: Points) -> bool:
    return points.is_low_dimensional and points.X.shape[1] <= _TREE_FEATURES


def _suits_scan(points: Points) -> bool:
    # Other rounding could settle a tie in another way than it did for a model of format 1.
    is_euclidean = _has_dense_rows(points) and points.metric != "manhattan"
    return is_euclidean and len(points) >= _SCAN_ROWS and not points.is_format_1


def _search_again(points: Points, rows: Array, found: Neighbors, is_doubtful: Array) -> None:
    if is_doubtful.any():
        again = nearest(points, rows[is_doubtful], found.indices.shape[1], exact=True)
        found.squared[is_doubtful], found.indices[is_doubtful] = again


def _search_tree(points: Points, rows: Array, found: Neighbors) -> None:
    tree = points.remember("kd-tree", lambda: KDTree(points.rows, 16, balanced_tree=False))
    n_rows, k = found.indices.shape
    # In the tree's own order, consecutive queries visit the same leaves.
    order = tree.indices if rows is points.rows else np.arange(n_rows)

    def search(block: slice) -> None:
        chosen = order[block]
        distance, index = tree.query(rows[chosen], k, p=1 if points.metric == "manhattan" else 2)
        found.squared[chosen] = points.from_chords(distance**2).reshape(-1, k)
        found.indices[chosen] = index.reshape(-1, k)

    run_threaded(search, blocks(n_rows, 2048))


def _search_tiles(points: Points, rows: Matrix, found: Neighbors) -> None:
    def search(block: slice) -> None:
        _select_smallest(points.squared(rows[block]), found.squared[block], found.indices[block])

    run_threaded(search, points.row_blocks(rows.shape[0]))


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
