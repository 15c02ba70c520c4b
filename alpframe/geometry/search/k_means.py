"""Lloyd's k-means, for grouping rows in a search.

Unlike scikit-learn's, its result depends on neither threads nor BLAS, so a loaded model can build
the same groups again.
"""

import numpy as np

from alpframe.geometry.search.scan import Scanner, grouped, query_blocks
from alpframe.runtime.threads import blocks, map_threaded
from alpframe.runtime.types import Array


def k_means(rows: Array, centres: Array, steps: int) -> tuple[list[Array], Array]:
    """Return each cluster's row numbers and the centres, (clusters, features), less empty ones."""
    for _ in range(steps):
        clusters = list(grouped(nearest_centres(centres, rows, 1).ravel()).values())
        centres = np.array([rows[cluster].mean(axis=0) for cluster in clusters])
    return clusters, centres


def centre_scanner(centres: Array) -> Scanner:
    """Return a search of the centres that scans them shuffled.

    In a spatial order each would be nearer than the last, and enter a query's list in its turn.
    """
    order = np.random.default_rng(0).permutation(len(centres))
    runs = [order[run] for run in blocks(len(order), 1024)]
    return Scanner(centres, runs, np.zeros((len(runs), centres.shape[1])))


def nearest_centres(centres: Array, rows: Array, count: int) -> Array:
    """Return the numbers of each row's nearest centres: (rows, count)."""
    scanner, small = centre_scanner(centres), np.min_scalar_type(len(centres))

    def search(block: slice) -> Array:
        return scanner.search(rows[block], count).indices.astype(small)

    return np.concatenate(list(map_threaded(search, query_blocks(rows))))
