"""The exact searches: a k-d tree in low dimension, and two kinds of brute force."""

import numpy as np
from scipy.spatial import KDTree

from alpframe.geometry.search.base import Neighbors, Search
from alpframe.geometry.search.scan import Scanner, query_blocks
from alpframe.geometry.search.top_k import insert
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix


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
    for q in range(np.uint64(len(squared))):
        limit = np.inf
        for index, value in enumerate(squared[q]):
            if value < limit:
                insert(best, indices, q, value, index)
                limit = best[q, -1]
