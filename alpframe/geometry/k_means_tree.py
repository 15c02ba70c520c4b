"""A hierarchical k-means tree, stored one depth, or *layer*, at a time.

The tree is that of Muja and Lowe, "Fast approximate nearest neighbors with automatic algorithm
configuration" (2009). A query *opens* only its nearest few clusters in each layer, that is, visits
their children. So its cost does not grow with the dimension that the data fill.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from alpframe.geometry.pca_tree import PcaTree, cut_at
from alpframe.geometry.search.k_means import k_means
from alpframe.geometry.search.top_k import insert
from alpframe.runtime.compiled import compiled
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

# A loaded model builds its tree anew, so none of these may change.
ROWS_PER_CLUSTER = 64  # in the last layer: enough for a matrix product to run at speed
_BRANCHING = 32  # children of a cluster higher up
_TOP_CLUSTERS = 1024  # every query measures all of these, so more would need another layer
_LLOYD_STEPS = 4  # few, as they start from runs of the PCA tree, which are already compact
_OVERSIZE = 3  # times the usual size, above which a cluster is split


class Layer(NamedTuple):
    """Clusters, of which ``bounds[p]`` to ``bounds[p + 1]`` are the children of p above."""

    of_row: Array
    """The cluster of each of the PCA tree's rows: (rows,)."""
    variances: Array
    """Each cluster's mean squared distance from its centre: (clusters,)."""
    bounds: Array
    origins: Array
    """For each cluster above, a point amid its children. Products about it keep their digits."""
    offsets: Array
    """Each cluster's centre, seen from that origin: (clusters, features)."""
    norms: Array
    """The offsets' squared lengths."""


class Visit(NamedTuple):
    """The distances from a block of queries to the children of the clusters that they opened."""

    firsts: Array
    """Entries ``firsts[p]`` to ``firsts[p + 1]`` are the visits to the layer above's cluster p."""
    queries: Array
    places: Array
    """Where each entry's distances begin in ``squared``."""
    squared: Array
    entries: Array
    """The entry for each query and each cluster that it opened."""


def build_layers(tree: PcaTree) -> list[Layer]:
    """Return layers from a few wide clusters down to the distinct rows."""
    require_floats(2 * tree.rows.size, "The multiscale kernel", "Use fewer rows or columns.")
    distinct = cut_at(tree, 0)
    rows, counts = distinct.centres, np.diff(distinct.starts)
    sizes = [ROWS_PER_CLUSTER]
    while len(rows) > sizes[0] * _TOP_CLUSTERS:
        sizes.insert(0, sizes[0] * _BRANCHING)
    layers, clusters = [], [np.arange(len(rows))]
    for size in sizes:
        parts = list(map_threaded(partial(_split, rows, size), clusters))
        clusters = [part for family in parts for part in family]
        moments = [_moments(rows[cluster], counts[cluster]) for cluster in clusters]
        centres, variances = map(np.array, zip(*moments, strict=True))
        of_row = _labels(clusters)[distinct.of_row]
        layers.append(_layer(of_row, centres, variances, list(map(len, parts))))
    order = np.concatenate(clusters)
    of_row = np.argsort(order)[distinct.of_row]
    return [*layers, _layer(of_row, rows[order], np.zeros(len(rows)), list(map(len, clusters)))]


def visit_layers(layers: list[Layer], rows: Array, own: Array, n_opened: int) -> list[Visit]:
    """Return squared distances that cover every point once, alone or in a closed cluster.

    If the rows are the tree's, ``own`` has their positions, and they and their copies are left out.
    """
    opened, visits = np.zeros((len(rows), 1), dtype=np.intp), []
    for layer in layers:
        visits.append(_visit(layer, rows, opened))
        count = int(len(own) > 0) if layer is layers[-1] else min(n_opened, len(layer.variances))
        if count:
            opened = _open_nearest(layer, visits[-1], opened, own, count)
    return visits


def _split(rows: Array, size: int, members: Array) -> list[Array]:
    """Split the members into clusters of about ``size``, from runs in the tree's order."""
    rows = rows[members]
    runs = np.array_split(rows, -(-len(rows) // size))
    clusters = k_means(rows, np.array([run.mean(axis=0) for run in runs]), _LLOYD_STEPS)[0]
    # A cluster that has drawn many rows would make every visit to it costly.
    pieces = (
        np.array_split(cluster, -(-len(cluster) // (_OVERSIZE * size))) for cluster in clusters
    )
    return [members[piece] for family in pieces for piece in family]


def _moments(rows: Array, counts: Array) -> tuple[Array, float]:
    centre = np.average(rows, axis=0, weights=counts)
    return centre, np.average(np.sum((rows - centre) ** 2, axis=1), weights=counts)


def _labels(clusters: list[Array]) -> Array:
    labels = np.repeat(np.arange(len(clusters)), list(map(len, clusters)))
    return labels[np.argsort(np.concatenate(clusters))]


def _layer(of_row: Array, centres: Array, variances: Array, families: list[int]) -> Layer:
    bounds, origins = np.cumsum([0, *families]), np.empty((len(families), centres.shape[1]))
    for above, parts in enumerate(np.split(centres, bounds[1:-1])):
        origins[above] = np.median(parts[:: 1 + len(parts) // 8], axis=0)
        parts -= origins[above]
    return Layer(
        of_row, variances, bounds, origins, centres, np.einsum("ij,ij->i", centres, centres)
    )


@compiled
def _visit(layer: Layer, rows: Array, opened: Array) -> Visit:
    """Measure from each row to the centres within its opened clusters, one product each."""
    firsts = np.zeros(len(layer.bounds), dtype=np.intp)
    for above in opened.ravel():
        firsts[above + 1] += 1
    size = 0
    for above in range(len(layer.origins)):
        size += firsts[above + 1] * (layer.bounds[above + 1] - layer.bounds[above])
        firsts[above + 1] += firsts[above]
    queries, entries, free = np.empty(opened.size, np.intp), np.empty_like(opened), firsts.copy()
    for i in range(len(rows)):
        for slot, above in enumerate(opened[i]):
            queries[free[above]], entries[i, slot] = i, free[above]
            free[above] += 1
    places, squared, place = np.empty_like(queries), np.empty(size), 0
    seen, norms = np.empty(rows.shape), np.empty(len(rows))
    for above in range(len(layer.origins)):
        first, count = firsts[above], firsts[above + 1] - firsts[above]
        if count == 0:
            continue
        start, stop, origin = layer.bounds[above], layer.bounds[above + 1], layer.origins[above]
        for n in range(count):
            row, out, norm = rows[queries[first + n]], seen[n], 0.0
            for k in range(len(row)):
                out[k] = row[k] - origin[k]
                norm += out[k] * out[k]
            norms[n], places[first + n] = norm, place + n * (stop - start)
        tile = squared[place : place + count * (stop - start)].reshape(count, stop - start)
        np.dot(seen[:count], layer.offsets[start:stop].T, tile)
        theirs = layer.norms[start:stop]
        for n in range(count):
            line, norm = tile[n], norms[n]
            for j in range(len(line)):
                line[j] = abs(norm + theirs[j] - 2 * line[j])
        place += tile.size
    return Visit(firsts, queries, places, squared, entries)


@compiled
def _open_nearest(layer: Layer, seen: Visit, opened: Array, own: Array, count: int) -> Array:
    """Return each query's ``count`` nearest clusters, and make them infinitely far in ``seen``.

    A query that is the tree's row ``own[i]`` always opens the cluster that holds it.
    """
    shape = len(opened), count
    best, chosen = np.full(shape, np.inf), np.zeros(shape, dtype=np.intp)
    for i in range(np.uint64(len(opened))):
        home, limit = layer.of_row[own[i]] if len(own) else -1, np.inf
        for slot, above in enumerate(opened[i]):
            shift = seen.places[seen.entries[i, slot]] - layer.bounds[above]
            for cluster in range(layer.bounds[above], layer.bounds[above + 1]):
                value = -1.0 if cluster == home else seen.squared[cluster + shift]
                if value < limit:
                    insert(best, chosen, i, value, cluster)
                    limit = best[i, -1]
        for slot, above in enumerate(opened[i]):
            shift = seen.places[seen.entries[i, slot]] - layer.bounds[above]
            for cluster in chosen[i]:
                if layer.bounds[above] <= cluster < layer.bounds[above + 1]:
                    seen.squared[cluster + shift] = np.inf
    return chosen
