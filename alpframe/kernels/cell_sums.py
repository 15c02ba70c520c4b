"""Gaussian sums over the cells near a small group of queries."""

from typing import NamedTuple

import numpy as np

from alpframe.geometry.distances import DIRECT_FEATURES, euclidean, squared_gap, squared_norms
from alpframe.geometry.tree import Cells, Tree
from alpframe.kernels.exponential import LOG2_E, exp2, smallest
from alpframe.kernels.fused import dot
from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

_FEW_CELLS = 12  # quicker to test one by one than to descend to
_WORKING_FLOATS = 2**21


class Level(NamedTuple):
    """The cells at one scale."""

    cells: Cells
    totals: Array
    """Each cell's sum of each value column. The last column counts points."""
    rate: float
    cutoff: float
    """Weights below e to the minus this, relative to the nearest cell's, are dropped."""


@compiled
def sum_groups(
    tree: Tree, level: Level, rows: Array, bounds: Array, homes: Array, own: Array, out: Array
) -> None:
    """Write weighted sums for the groups ``rows[bounds[g]:bounds[g + 1]]``.

    Each group lies near the node ``homes[g]``. If ``own`` has rows, the queries are the tree's
    points, ``own`` holds their values, and each is left out of its sums. The last column of ``out``
    then gets the factor that makes the sums relative to the weight that the point had itself.
    """
    cells = level.cells
    found = np.empty(len(cells.spreads), dtype=np.intp)
    for group in range(len(homes)):
        start, stop = bounds[group], bounds[group + 1]
        centre = rows[start:stop].sum(axis=0) / (stop - start)
        reach = _reach(tree, level, rows, start, stop, homes[group], centre, len(own) > 0)
        near = found[: _find_near(tree, cells, centre, reach, found)]
        totals = _as_columns(level.totals, near)
        batch_size = max(1, _WORKING_FLOATS // len(near))
        for batch in range(start, stop, batch_size):
            squared = _squared_to(cells, near, rows[batch : min(batch + batch_size, stop)])
            for i in range(batch, batch + len(squared)):
                weights = squared[i - batch]
                if len(own):
                    place = np.searchsorted(near, cells.of_row[i])
                    _sum_without_self(level, weights, totals, place, own[i], out[i])
                else:
                    _weigh(level, weights)
                    for c in range(len(totals)):
                        out[i, c] = dot(weights, totals[c])


@compiled
def count_near(tree: Tree, level: Level, start: int, stop: int, home: int) -> int:
    """Return how many cells a group of the tree's rows would visit."""
    centre = tree.rows[start:stop].sum(axis=0) / (stop - start)
    reach = _reach(tree, level, tree.rows, start, stop, home, centre, True)
    found = np.empty(len(level.cells.spreads), dtype=np.intp)
    return _find_near(tree, level.cells, centre, reach, found)


@compiled
def _reach(
    tree: Tree,
    level: Level,
    rows: Array,
    start: int,
    stop: int,
    home: int,
    centre: Array,
    own: bool,
) -> float:
    """Bound the distance from the group's centre to any cell that matters to one of its rows."""
    cells = level.cells
    # The cells at home, and one to each side for a point that is alone there.
    first = max(cells.of_row[tree.starts[home]] - 1, 0)
    last = min(cells.of_row[tree.stops[home] - 1] + 1, len(cells.spreads) - 1)
    squared = _squared_to(cells, np.arange(first, last + 1), rows[start:stop])
    reach = 0.0
    for i in range(start, stop):
        if own and level.totals[cells.of_row[i], -1] == 1:
            squared[i - start, cells.of_row[i] - first] = np.inf
        from_row = np.sqrt(smallest(squared[i - start]) + level.cutoff / level.rate)
        reach = max(reach, from_row + np.sqrt(squared_gap(rows[i], centre)))
    return reach * (1 + 1e-6)


@compiled
def _find_near(tree: Tree, cells: Cells, centre: Array, reach: float, found: Array) -> int:
    """List the cells within ``reach`` of ``centre`` in order, and count them."""
    count, waiting = 0, [0]
    while waiting:
        node = waiting.pop()
        if squared_gap(centre, tree.centres[node]) > (reach + tree.radii[node]) ** 2:
            continue
        first, last = cells.of_row[tree.starts[node]], cells.of_row[tree.stops[node] - 1]
        if tree.first_child[node] and last - first >= _FEW_CELLS:
            waiting.append(tree.first_child[node] + 1)
            waiting.append(tree.first_child[node])
        else:
            for cell in range(first, last + 1):
                found[count] = cell
                count += squared_gap(centre, cells.centres[cell]) <= reach**2
    return count


@compiled
def _squared_to(cells: Cells, chosen: Array, rows: Array) -> Array:
    """Return the mean squared distance from each row to the points of each chosen cell."""
    spreads = cells.spreads[chosen]
    if rows.shape[1] <= DIRECT_FEATURES:
        squared = euclidean(rows, _as_columns(cells.centres, chosen), 0, len(chosen))
        norms = np.zeros(len(rows))
    else:
        origin = cells.centres[chosen[0]]  # close by, so that the products keep their digits
        here = _seen_from(origin, rows, np.arange(len(rows)))
        there = _seen_from(origin, cells.centres, chosen)
        squared, norms = np.dot(-2 * here, there.T), squared_norms(here)
        spreads += squared_norms(there)
    for i in range(len(rows)):
        line, norm = squared[i], norms[i]
        for j in range(len(line)):
            line[j] = abs(line[j] + norm + spreads[j])
    return squared


@compiled
def _sum_without_self(
    level: Level, weights: Array, totals: Array, place: int, own: Array, out: Array
) -> None:
    own_squared = weights[place]
    if totals[-1, place] == 1:
        own_squared, weights[place] = 0.0, np.inf
    shift = _weigh(level, weights)
    # The rest of the point's cell is summed apart, so that its own value cancels exactly.
    own_weight, weights[place] = weights[place], 0.0
    for c in range(len(totals)):
        out[c] = dot(weights, totals[c]) + own_weight * (totals[c, place] - own[c])
    out[-1] = np.exp((own_squared - shift) * level.rate)


@compiled
def _weigh(level: Level, squared: Array) -> float:
    """Turn squared distances into weights relative to the nearest, which is returned."""
    shift, floor, rate = smallest(squared), np.exp(-level.cutoff), level.rate * LOG2_E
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
