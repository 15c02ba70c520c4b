"""The exact searches: a k-d tree in low dimension, and two kinds of brute force."""

import numpy as np
from scipy.spatial import KDTree

from alpframe.geometry.search.base import Neighbors, Search
from alpframe.geometry.search.scan import Scanner, query_blocks
from alpframe.geometry.search.top_k import insert
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

_FEWEST_LANES = 32  # fewer do not fill the vector units


class KdTree(Search):
    """SciPy's k-d tree."""

    name = "kd-tree"

    def query(self, rows: Array, k: int) -> Neighbors:
        points, found = self.points, Neighbors.unfilled(len(rows), k)
        tree = points.remember("kd-tree", lambda: KDTree(points.rows, 16, balanced_tree=False))
        # In the tree's own order, consecutive queries visit the same leaves.
        order = tree.indices if rows is points.rows else np.arange(len(rows))
        norm = 1 if points.metric == "manhattan" else 2

        def search(block: slice) -> None:
            chosen = order[block]
            distance, index = tree.query(rows[chosen], k, p=norm)
            found.squared[chosen] = points.from_chords(distance**2).reshape(-1, k)
            found.indices[chosen] = index.reshape(-1, k)

        run_threaded(search, blocks(len(rows), 2048))
        return found


class ScreenedBruteForce(Search):
    """All dense rows, of which single-precision products rule out nearly all.

    That halves the time of scikit-learn's brute force (``experiments.own_numerics``).
    """

    name = "brute-force"

    def query(self, rows: Array, k: int) -> Neighbors:
        points, found = self.points, Neighbors.unfilled(len(rows), k)
        scanner = points.remember("scanner", lambda: Scanner.in_runs(points.rows))

        def search(block: slice) -> None:
            found.squared[block], found.indices[block] = scanner.search(rows[block], k)

        run_threaded(search, query_blocks(rows, most=512))
        points.from_chords(found.squared)
        return found


class BruteForce(Search):
    """All distances in any metric, a block of queries at a time."""

    name = "brute-force"

    def query(self, rows: Matrix, k: int) -> Neighbors:
        found = Neighbors.unfilled(rows.shape[0], k)

        def search(block: slice) -> None:
            squared = self.points.squared(rows[block])
            _select_smallest(squared, found.squared[block], found.indices[block])

        run_threaded(search, self.points.row_blocks(rows.shape[0]))
        return found


@compiled
def _select_smallest(squared: Array, best: Array, indices: Array) -> None:
    k = best.shape[1]
    minima = np.empty(max(2 * k, _FEWEST_LANES))
    for q in range(np.uint64(len(squared))):
        limit = _upper_bound(squared[q], k, minima) if k > 2 else np.inf
        for index, value in enumerate(squared[q]):
            if value <= limit and value < best[q, -1]:
                insert(best, indices, q, value, index)


@compiled
def _upper_bound(values: Array, k: int, minima: Array) -> float:
    """Return a value that ``k`` of them reach, and only about 1.4 k: that spares most insertions.

    It is the k-th smallest of the minima of interleaved lanes, and both steps vectorise.
    """
    width, bound = len(minima), np.inf
    minima[:] = np.inf
    for start in range(0, len(values) - width + 1, width):
        run = values[start : start + width]
        for lane in range(width):
            minima[lane] = min(minima[lane], run[lane])
    for candidate in minima:
        count = 0
        for lane in range(width):
            count += minima[lane] <= candidate
        bound = min(bound, candidate if count >= k else np.inf)
    return bound
