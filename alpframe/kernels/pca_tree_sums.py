"""Gaussian sums over a cut through the PCA tree, for small groups of nearby queries.

A node's points count as one at their centre, as in the tree code of Barnes and Hut, "A
hierarchical O(N log N) force-calculation algorithm" (1986). Their variance is added to the squared
distance, which makes it the mean over the points.
"""

from typing import NamedTuple

import numpy as np

from alpframe.geometry.distances import DIRECT_FEATURES, euclidean, squared_gap, squared_norms
from alpframe.geometry.pca_tree import Cut, PcaTree
from alpframe.kernels.exponential import LOG2_E, exp2, smallest
from alpframe.kernels.fused import dot
from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

_FEW_NODES = 12  # quicker to test one by one than to reach through the tree
_WORKING_FLOATS = 2**21


class Sources(NamedTuple):
    """What the sums at one scale run over."""

    cut: Cut
    totals: Array
    """Each node's sum of each value column: (nodes, columns). The last column counts points."""
    rate: float
    """1/σ²."""
    cutoff: float
    """Weights below e to the minus this, relative to the nearest node's, are dropped."""


@compiled
def sum_groups(
    tree: PcaTree,
    sources: Sources,
    rows: Array,
    bounds: Array,
    homes: Array,
    own: Array,
    out: Array,
) -> None:
    """Write weighted sums for the groups ``rows[bounds[g]:bounds[g + 1]]``.

    Each group lies near the node ``homes[g]``. If ``own`` has rows, the queries are the tree's
    points, ``own`` holds their values, and each is left out of its sums. The last column of ``out``
    then gets the factor that makes the sums relative to the weight that the point had itself.
    """
    cut = sources.cut
    found = np.empty(len(cut.variances), dtype=np.intp)
    for group in range(len(homes)):
        start, stop = bounds[group], bounds[group + 1]
        centre = rows[start:stop].sum(axis=0) / (stop - start)
        radius = _search_radius(
            tree, sources, rows, start, stop, homes[group], centre, len(own) > 0
        )
        near = found[: _find_near(tree, cut, centre, radius, found)]
        totals = _as_columns(sources.totals, near)
        batch_size = max(1, _WORKING_FLOATS // len(near))
        for batch in range(start, stop, batch_size):
            squared = _squared_to(cut, near, rows[batch : min(batch + batch_size, stop)])
            for i in range(batch, batch + len(squared)):
                weights = squared[i - batch]
                if len(own):
                    place = np.searchsorted(near, cut.of_row[i])
                    _sum_without_self(sources, weights, totals, place, own[i], out[i])
                else:
                    _weigh(sources, weights)
                    for c in range(len(totals)):
                        out[i, c] = dot(weights, totals[c])


@compiled
def count_near(tree: PcaTree, sources: Sources, start: int, stop: int, home: int) -> int:
    """Return how many nodes a group of the tree's rows would visit."""
    centre = tree.rows[start:stop].sum(axis=0) / (stop - start)
    radius = _search_radius(tree, sources, tree.rows, start, stop, home, centre, True)
    found = np.empty(len(sources.cut.variances), dtype=np.intp)
    return _find_near(tree, sources.cut, centre, radius, found)


@compiled
def _search_radius(
    tree: PcaTree,
    sources: Sources,
    rows: Array,
    start: int,
    stop: int,
    home: int,
    centre: Array,
    own: bool,
) -> float:
    """Bound the distance from the group's centre to any node that matters to one of its rows."""
    cut = sources.cut
    # The nodes at home, and one to each side for a point that is alone there.
    first = max(cut.of_row[tree.starts[home]] - 1, 0)
    last = min(cut.of_row[tree.stops[home] - 1] + 1, len(cut.variances) - 1)
    squared = _squared_to(cut, np.arange(first, last + 1), rows[start:stop])
    radius = 0.0
    for i in range(start, stop):
        if own and sources.totals[cut.of_row[i], -1] == 1:
            squared[i - start, cut.of_row[i] - first] = np.inf
        from_row = np.sqrt(smallest(squared[i - start]) + sources.cutoff / sources.rate)
        radius = max(radius, from_row + np.sqrt(squared_gap(rows[i], centre)))
    return radius * (1 + 1e-6)


@compiled
def _find_near(tree: PcaTree, cut: Cut, centre: Array, radius: float, found: Array) -> int:
    """List the cut's nodes within ``radius`` of ``centre`` in order, and count them."""
    count, waiting = 0, [0]
    while waiting:
        node = waiting.pop()
        if squared_gap(centre, tree.centres[node]) > (radius + tree.radii[node]) ** 2:
            continue
        first, last = cut.of_row[tree.starts[node]], cut.of_row[tree.stops[node] - 1]
        if tree.first_child[node] and last - first >= _FEW_NODES:
            waiting.append(tree.first_child[node] + 1)
            waiting.append(tree.first_child[node])
        else:
            for member in range(first, last + 1):
                found[count] = member
                count += squared_gap(centre, cut.centres[member]) <= radius**2
    return count


@compiled
def _squared_to(cut: Cut, chosen: Array, rows: Array) -> Array:
    """Return the mean squared distance from each row to the points of each chosen node."""
    variances = cut.variances[chosen]
    if rows.shape[1] <= DIRECT_FEATURES:
        squared = euclidean(rows, _as_columns(cut.centres, chosen), 0, len(chosen))
        norms = np.zeros(len(rows))
    else:
        origin = cut.centres[chosen[0]]  # close by, so that the products keep their digits
        here = _seen_from(origin, rows, np.arange(len(rows)))
        there = _seen_from(origin, cut.centres, chosen)
        squared, norms = np.dot(-2 * here, there.T), squared_norms(here)
        variances += squared_norms(there)
    for i in range(len(rows)):
        line, norm = squared[i], norms[i]
        for j in range(len(line)):
            line[j] = abs(line[j] + norm + variances[j])
    return squared


@compiled
def _sum_without_self(
    sources: Sources, weights: Array, totals: Array, place: int, own: Array, out: Array
) -> None:
    own_squared = weights[place]
    if totals[-1, place] == 1:
        own_squared, weights[place] = 0.0, np.inf
    shift = _weigh(sources, weights)
    # The rest of the point's node is summed apart, so that its own value cancels exactly.
    own_weight, weights[place] = weights[place], 0.0
    for c in range(len(totals)):
        out[c] = dot(weights, totals[c]) + own_weight * (totals[c, place] - own[c])
    out[-1] = np.exp((own_squared - shift) * sources.rate)


@compiled
def _weigh(sources: Sources, squared: Array) -> float:
    """Turn squared distances into weights relative to the nearest, which is returned."""
    shift, floor, rate = smallest(squared), np.exp(-sources.cutoff), sources.rate * LOG2_E
    for j in range(len(squared)):
        squared[j] = max(exp2((shift - squared[j]) * rate) - floor, 0.0)
    return shift


@compiled
def _as_columns(array: Array, chosen: Array) -> Array:
    out = np.empty((array.shape[1], len(chosen)))
    for j, row in enumerate(chosen):
        for k in range(len(out)):
            out[k, j] = array[row, k]
    return out


@compiled
def _seen_from(origin: Array, array: Array, chosen: Array) -> Array:
    out = np.empty((len(chosen), len(origin)))
    for j, row in enumerate(chosen):
        for k in range(len(origin)):
            out[j, k] = array[row, k] - origin[k]
    return out
