"""An inverted file: k-means cells, of which a query searches only the nearest.

It is a dict of plain arrays, so that a model file can hold it: the cells' ``centres``, each
point's cell in ``labels``, the number of ``probes``, and the ``recall`` that a sample showed.
"""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from alpframe.geometry.points import Points
from alpframe.geometry.scan import Neighbors, Scanner, grouped
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, map_threaded, run_threaded, thread_count
from alpframe.runtime.types import Array

Index = dict[str, Any]

_CELL_ROWS = 256
_SAMPLED_PER_CELL = 32
_LLOYD_STEPS = 6
_SEARCHED_ROWS = 8192
_LEAST_RECALL = 0.9
# Among so many rows, those that take the missed ones' places are barely farther.
_VERY_MANY_ROWS, _LEAST_RECALL_OF_VERY_MANY = 500_000, 0.85
_CHECKED_ROWS, _CHECKED_NEIGHBORS = 512, 30
_QUERY_ROWS = 8192
_MOST_KEPT_PROBES = 64


def new_index(points: Points) -> Index | None:
    """Return an index, or None if a good recall would need most of its cells."""
    rows = points.rows
    shuffled = np.random.default_rng(0).permutation(points.distinct.rows)
    count = min(len(shuffled) // _CELL_ROWS, 2 * math.isqrt(len(shuffled)))
    if count < 2:
        return None
    centres = _k_means(rows[shuffled[: _SAMPLED_PER_CELL * count]], count)
    recalls = _recall_by_probes(points, centres, rows[shuffled[-_CHECKED_ROWS:]])
    least = _LEAST_RECALL if len(shuffled) < _VERY_MANY_ROWS else _LEAST_RECALL_OF_VERY_MANY
    probes = max(
        math.ceil(_SEARCHED_ROWS * len(centres) / len(shuffled)),
        1 + int(np.searchsorted(recalls, least)),
    )
    if 2 * probes > len(centres):
        return None
    # One pass over the centres gives the rows' own cells and those that their graph will probe.
    probed = _nearest_centres(centres, rows, probes if probes <= _MOST_KEPT_PROBES else 1)
    if probed.shape[1] == probes:
        _handed_over(points)["probed"] = probed
    labels, recall = probed[:, 0].astype(np.int32), float(recalls[probes - 1])
    return {"centres": centres, "labels": labels, "probes": probes, "recall": recall}


def search_index(points: Points, rows: Array, found: Neighbors) -> None:
    """Fill ``found`` from each row's nearest cells. A point's own cell is the nearest of all."""
    assert points.index is not None
    centres, labels, probes = (points.index[key] for key in ("centres", "labels", "probes"))
    signposts = points.remember("centres", lambda: Scanner.in_runs(centres))
    known = None
    if rows is points.rows:  # a fit, whose later steps need the memory more than these cells
        cells = _cells(points, centres, labels)
        # Rows of nearby cells probe the same cells, which makes the products large.
        order = np.argsort(labels, kind="stable")
        known = _handed_over(points).pop("probed", None)
    else:
        cells = points.remember("cells", lambda: _cells(points, centres, labels))
        order = np.arange(len(rows))

    def search(block: slice) -> None:
        chosen = order[block]
        queries = rows[chosen]
        probed = signposts.search(queries, probes).indices if known is None else known[chosen]
        found.squared[chosen], found.indices[chosen] = cells.search(
            queries, found.indices.shape[1], probed
        )

    run_threaded(search, _shares(rows))


def search_everywhere(points: Points, rows: Array, found: Neighbors) -> None:
    """Fill ``found`` from all the points."""
    runs = points.remember("runs", lambda: _cells(points))

    def search(block: slice) -> None:
        found.squared[block], found.indices[block] = runs.search(
            rows[block], found.indices.shape[1]
        )

    run_threaded(search, _shares(rows, most=512))


def _handed_over(points: Points) -> dict[str, Array]:
    """Return what building the index leaves for the search among the points themselves."""
    return points.remember("handed over", dict)


def _cells(points: Points, centres: Array | None = None, labels: Array | None = None) -> Scanner:
    require_floats(points.rows.size / 2, "The neighbour search", "Use fewer rows or columns.")
    is_manhattan = points.metric == "manhattan"
    if centres is None or labels is None:
        return Scanner.in_runs(points.rows, is_manhattan)
    groups = grouped(labels)
    members = [groups.get(cell, np.arange(0)) for cell in range(len(centres))]
    return Scanner(points.rows, members, centres, is_manhattan)


def _shares(rows: Array, most: int = _QUERY_ROWS) -> list[slice]:
    """Cut rows into blocks, small enough to copy and to give every thread one."""
    n_rows, n_features = rows.shape
    for_each = max(64, math.ceil(n_rows / thread_count()))
    return blocks(n_rows, min(most, for_each, max(64, 2**22 // n_features)))


def _k_means(sample: Array, count: int) -> Array:
    centres = sample[:count]
    for _ in range(_LLOYD_STEPS):
        groups = grouped(_nearest_centres(centres, sample, 1).ravel()).values()
        centres = np.array([sample[group].mean(axis=0) for group in groups])
    return centres[KDTree(centres, 1).indices]  # nearby cells get nearby numbers


def _nearest_centres(centres: Array, rows: Array, count: int) -> Array:
    cells, small = Scanner.in_runs(centres), np.min_scalar_type(len(centres))

    def search(block: slice) -> Array:
        return cells.search(rows[block], count).indices.astype(small)

    return np.concatenate(list(map_threaded(search, _shares(rows))))


def _recall_by_probes(points: Points, centres: Array, sample: Array) -> Array:
    """Return the share of a sample's true neighbours in its nearest 1, 2, … cells."""
    everything = _cells(points)

    def search(block: slice) -> Array:
        return everything.search(sample[block], _CHECKED_NEIGHBORS + 1).indices[:, 1:]

    neighbors = np.concatenate(list(map_threaded(search, _shares(sample))))
    labels = _nearest_centres(centres, points.rows[neighbors.ravel()], 1).reshape(neighbors.shape)
    ranks = np.argsort(np.argsort(cdist(sample, centres, "sqeuclidean"), kind="stable"))
    needed = np.take_along_axis(ranks, labels.astype(np.intp), axis=1)
    return np.cumsum(np.bincount(needed.ravel(), minlength=len(centres))) / needed.size
