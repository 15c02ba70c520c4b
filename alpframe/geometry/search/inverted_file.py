"""An inverted file (IVF) index: k-means clusters, of which a query probes only the nearest.

This is the coarse quantiser of Jégou, Douze and Schmid, "Product quantization for nearest neighbor
search" (2011), with the rows kept whole. The index is a dict, so that a model file can hold it:
``centres`` (clusters, features), ``labels`` (rows,), the number of ``probes``, and the ``recall``
that a sample showed. Distances are exact, and no result depends on the other queries of a batch.

On 100,000 × 50, pynndescent takes 2.6 times as long once compiled, and finds 89 % of the neighbours
where this finds all (``experiments.own_numerics``).
"""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from alpframe.geometry.points import Points
from alpframe.geometry.search.base import Neighbors, Search
from alpframe.geometry.search.k_means import centre_scanner, k_means, nearest_centres
from alpframe.geometry.search.scan import Scanner, grouped, query_blocks
from alpframe.runtime.threads import map_threaded, run_threaded
from alpframe.runtime.types import Array

Index = dict[str, Any]

_LEAST_RECALL = 0.9  # the rows that take the missed places are then under 1 % farther away
_CHECKED_ROWS, _CHECKED_NEIGHBORS = 512, 30  # they measure recall to about 0.01
# Recall is measured, so the rest move only the time.
_CLUSTER_ROWS = 256  # enough for a product to run at full speed
_SAMPLED_PER_CLUSTER, _LLOYD_STEPS = 32, 6
_SEARCHED_ROWS = 8192  # fewer save little beside the rest of a fit
_MOST_KEPT_PROBES = 64  # two bytes each for every row


class InvertedFile(Search):
    """Searches through the points' ``index``. A point's own cluster is the nearest of all."""

    name = "inverted-file"

    def query(self, rows: Array, k: int) -> Neighbors:
        points, found = self.points, Neighbors.unfilled(len(rows), k)
        assert points.index is not None
        centres, labels, probes = (points.index[key] for key in ("centres", "labels", "probes"))
        quantiser = points.remember("centres", lambda: centre_scanner(centres))
        if rows is points.rows:  # a fit, whose later steps need the memory more than this scanner
            scanner, left = _scanner(points, centres, labels), _handed_over(points)
            known = left.pop() if left else None
            # Rows of nearby clusters probe the same clusters, which makes the products large.
            order = np.argsort(labels, kind="stable")
        else:
            scanner = points.remember("clusters", lambda: _scanner(points, centres, labels))
            order, known = np.arange(len(rows)), None

        def search(block: slice) -> None:
            chosen = order[block]
            queries = rows[chosen]
            probed = quantiser.search(queries, probes).indices if known is None else known[chosen]
            found.squared[chosen], found.indices[chosen] = scanner.search(queries, k, probed)

        run_threaded(search, query_blocks(rows))
        points.from_chords(found.squared)
        return found


def new_index(points: Points) -> Index | None:
    """Return an index, or None if a good recall would need most of its clusters."""
    rows = points.rows
    shuffled = np.random.default_rng(0).permutation(points.distinct.rows)
    count = min(len(shuffled) // _CLUSTER_ROWS, 2 * math.isqrt(len(shuffled)))
    if count < 2:
        return None
    sample = rows[shuffled[: _SAMPLED_PER_CLUSTER * count]]
    centres = k_means(sample, sample[:count], _LLOYD_STEPS)[1]
    centres = centres[KDTree(centres, 1).indices]  # nearby clusters get nearby numbers
    recalls = _recall_by_probes(points, centres, rows[shuffled[-_CHECKED_ROWS:]])
    probes = max(
        math.ceil(_SEARCHED_ROWS * len(centres) / len(shuffled)),
        1 + int(np.searchsorted(recalls, _LEAST_RECALL)),
    )
    if 2 * probes > len(centres):
        return None
    # One pass over the centres gives the rows' own clusters and those that their graph will probe.
    probed = nearest_centres(centres, rows, probes if probes <= _MOST_KEPT_PROBES else 1)
    if probed.shape[1] == probes:
        _handed_over(points).append(probed)
    labels, recall = probed[:, 0].astype(np.int32), float(recalls[probes - 1])
    return {"centres": centres, "labels": labels, "probes": probes, "recall": recall}


def _handed_over(points: Points) -> list[Array]:
    """Return the probes that building the index leaves for the search among the points."""
    return points.remember("probed", list)


def _scanner(points: Points, centres: Array, labels: Array) -> Scanner:
    groups = grouped(labels)
    members = [groups.get(cluster, np.arange(0)) for cluster in range(len(centres))]
    return Scanner(points.rows, members, centres, points.metric == "manhattan")


def _recall_by_probes(points: Points, centres: Array, sample: Array) -> Array:
    """Return the share of a sample's true neighbours in its nearest 1, 2, … clusters."""
    everything = Scanner.in_runs(points.rows, points.metric == "manhattan")

    def search(block: slice) -> Array:
        return everything.search(sample[block], _CHECKED_NEIGHBORS + 1).indices[:, 1:]

    neighbors = np.concatenate(list(map_threaded(search, query_blocks(sample))))
    labels = nearest_centres(centres, points.rows[neighbors.ravel()], 1).reshape(neighbors.shape)
    ranks = np.argsort(np.argsort(cdist(sample, centres, "sqeuclidean"), kind="stable"))
    needed = np.take_along_axis(ranks, labels.astype(np.intp), axis=1)
    return np.cumsum(np.bincount(needed.ravel(), minlength=len(centres))) / needed.size
