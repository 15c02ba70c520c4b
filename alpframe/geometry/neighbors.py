"""Nearest neighbours, and the choice of the search that finds them."""

import numpy as np

from alpframe.geometry.points import Points
from alpframe.geometry.search.base import Neighbors, Search
from alpframe.geometry.search.exact import BruteForce, KdTree, ScreenedBruteForce
from alpframe.geometry.search.inverted_file import InvertedFile, new_index
from alpframe.geometry.search.nn_descent import NnDescent
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Matrix

BACKENDS = ("auto", "exact", "pynndescent")

# Where one search overtakes another, to within a factor of about 1.5.
_TREE_FEATURES = 12  # in more dimensions a k-d tree visits most of its leaves
_SCREENED_ROWS = 8192
_INDEX_ROWS = 25_000


def choose_search(points: Points, backend: str = "auto") -> Search:
    """Return the search for these points. With "auto" that is their index, if they have one."""
    if backend == "pynndescent":
        return NnDescent(points)
    if backend == "auto" and points.index is not None:
        return InvertedFile(points)
    if _suits_tree(points):
        return KdTree(points)
    if points.is_scannable and points.metric != "manhattan" and len(points) >= _SCREENED_ROWS:
        return ScreenedBruteForce(points)
    return BruteForce(points)


def nearest(points: Points, rows: Matrix, k: int, backend: str = "auto") -> Neighbors:
    """Return the ``k`` points nearest to each prepared row."""
    k, search = min(k, len(points)), choose_search(points, backend)
    what = f"A list of {k} neighbours per row"
    require_floats(2 * rows.shape[0] * k, what, "Use fewer neighbours.")
    points.search_name = points.search_name or search.name
    found = search.query(rows, k)
    is_approximate = isinstance(search, InvertedFile | NnDescent)
    if is_approximate and (is_doubtful := np.isinf(found.squared[:, -1])).any():
        again = nearest(points, rows[is_doubtful], k, "exact")
        found.squared[is_doubtful], found.indices[is_doubtful] = again
    return found


def nearest_others(points: Points, k: int, backend: str = "exact") -> Neighbors:
    """Return each point's ``k`` nearest neighbours other than itself, as read-only arrays.

    The points keep the answer, so asking again for as many or fewer costs nothing.
    """
    k = min(k, len(points) - 1)
    if backend == "auto":
        build_index(points)
    name = points.search_name = choose_search(points, backend).name
    graphs: dict[str, Neighbors] = _owner(points).remember("graphs", dict)
    if name not in graphs or graphs[name].indices.shape[1] < k:
        found = nearest(points, points.rows, k + 1, backend)
        graphs[name] = without_self(found, np.arange(len(points)))
        for part in graphs[name]:
            part.flags.writeable = False
    return Neighbors(*(part[:, :k] for part in graphs[name]))


def build_index(points: Points) -> None:
    """Give the points an index for approximate searches, if that is quicker than exact ones."""
    is_large = len(points) >= _INDEX_ROWS and points.is_scannable and not _suits_tree(points)
    if points.index is None and is_large:
        owner = _owner(points)
        points.index = owner.index or owner.remember("index", lambda: new_index(owner))


def without_self(found: Neighbors, own: Array) -> Neighbors:
    """Drop each row's own index, which among duplicates need not come first, or at all."""
    drop = found.indices == own[:, None]
    drop[~drop.any(axis=1), -1] = True
    shape = (len(own), drop.shape[1] - 1)
    return Neighbors(found.squared[~drop].reshape(shape), found.indices[~drop].reshape(shape))


def _owner(points: Points) -> Points:
    """Return who keeps the points' index and graph: their ``lender``, if its rows are the same."""
    lender = points.lender
    if lender is None or lender.metric != points.metric or not points.is_scannable:
        return points
    return lender if lender.is_scannable and np.array_equal(lender.rows, points.rows) else points


def _suits_tree(points: Points) -> bool:
    return points.has_coordinates and points.X.shape[1] <= _TREE_FEATURES
