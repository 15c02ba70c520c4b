"""A PCA tree, which splits each node across its principal direction.

Its nodes shrink at the pace of the data's intrinsic dimension, whatever the number of columns
(Verma, Kpotufe and Dasgupta, "Which spatial partition trees are adaptive to intrinsic
dimension?", 2009).
"""

from typing import NamedTuple

import numpy as np

from alpframe.geometry.distances import squared_gap
from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

_LEAF_POINTS = 3  # smaller nodes would cost more to keep than to visit point by point


class PcaTree(NamedTuple):
    """Node n holds ``rows[starts[n]:stops[n]]``, and its children follow one another.

    A node is split through its centre, across its entry in ``directions``.
    ``rows`` is (rows, features), ``centres`` and ``directions`` (nodes, features), and the other
    arrays after ``order`` (nodes,).
    """

    rows: Array
    order: Array
    """The original position of each of ``rows``."""
    starts: Array
    stops: Array
    first_child: Array
    """Zero for a leaf."""
    centres: Array
    directions: Array
    radii: Array
    variances: Array
    """Mean squared distance from the centre."""


class Cut(NamedTuple):
    """Nodes that together hold each of a tree's rows once. A leaf's single row may be one."""

    starts: Array
    """Where each node begins, and after them the number of rows: (nodes + 1,)."""
    of_row: Array
    """Each row's node: (rows,)."""
    centres: Array
    variances: Array


def build_pca_tree(rows: Array) -> PcaTree:
    """Sort the rows into a tree, in O(N log N)."""
    most = 2 * len(rows)  # pages that stay untouched cost nothing
    starts, stops, first_child = (np.zeros(most, dtype=np.intp) for _ in range(3))
    centres, directions = (np.zeros((most, rows.shape[1])) for _ in range(2))
    nodes = (starts, stops, first_child, centres, directions, np.zeros(most), np.zeros(most))
    tree = PcaTree(rows.copy(), np.arange(len(rows)), *nodes)
    n_nodes = _grow(tree)
    return PcaTree(tree.rows, tree.order, *(array[:n_nodes] for array in nodes))


def cut_at(tree: PcaTree, radius: float) -> Cut:
    """Return the largest nodes whose points all lie within ``radius`` of their centre."""
    starts, nodes = _cut(tree, radius)
    is_merged = nodes >= 0
    centres = tree.rows[starts[:-1]]
    centres[is_merged] = tree.centres[nodes[is_merged]]
    of_row = np.repeat(np.arange(len(nodes)), np.diff(starts))
    variances = np.where(is_merged, tree.variances[nodes], 0)
    return Cut(starts, of_row, centres, variances)


@compiled
def home_nodes(tree: PcaTree, rows: Array, size: int) -> Array:
    """Send each row down the tree to a node of at most ``size`` points, or to a leaf."""
    homes = np.zeros(len(rows), dtype=np.intp)
    for i in range(len(rows)):
        node = 0
        while tree.first_child[node] and tree.stops[node] - tree.starts[node] > size:
            is_beyond = _offset(rows[i], tree.centres[node], tree.directions[node]) > 0
            node = tree.first_child[node] + is_beyond
        homes[i] = node
    return homes


@compiled
def _grow(tree: PcaTree) -> int:
    tree.stops[0] = len(tree.rows)
    n_nodes, waiting = 1, [0]
    while waiting:
        node = waiting.pop()
        start, stop = tree.starts[node], tree.stops[node]
        rows, centre, direction = tree.rows[start:stop], tree.centres[node], tree.directions[node]
        farthest, tree.radii[node], tree.variances[node] = _measure(rows, centre)
        if len(rows) <= _LEAF_POINTS or tree.radii[node] == 0:
            continue
        _fill_direction(rows, centre, farthest, tree.radii[node], direction)
        middle = start + _partition(rows, tree.order[start:stop], centre, direction)
        if start < middle < stop:  # else the points differ by rounding alone
            tree.first_child[node] = n_nodes
            tree.starts[n_nodes], tree.stops[n_nodes] = start, middle
            tree.starts[n_nodes + 1], tree.stops[n_nodes + 1] = middle, stop
            waiting.append(n_nodes + 1)
            waiting.append(n_nodes)
            n_nodes += 2
    return n_nodes


@compiled
def _measure(rows: Array, centre: Array) -> tuple[int, float, float]:
    """Fill in the centre, and return the farthest row, its distance and the variance."""
    # Summing offsets from one row puts the centre of equal rows exactly on them.
    for i in range(len(rows)):
        for k in range(len(centre)):
            centre[k] += rows[i, k] - rows[0, k]
    for k in range(len(centre)):
        centre[k] = centre[k] / len(rows) + rows[0, k]
    farthest, largest, total = 0, 0.0, 0.0
    for i in range(len(rows)):
        squared = squared_gap(rows[i], centre)
        total += squared
        if squared > largest:
            farthest, largest = i, squared
    return farthest, np.sqrt(largest), total / len(rows)


@compiled
def _fill_direction(rows: Array, centre: Array, farthest: int, radius: float, out: Array) -> None:
    """Take one power iteration towards the principal axis, starting at the farthest row."""
    start = np.empty(len(centre))
    for k in range(len(centre)):
        start[k] = (rows[farthest, k] - centre[k]) / radius**2
    for i in range(len(rows)):
        along = _offset(rows[i], centre, start)
        for k in range(len(centre)):
            out[k] += along * (rows[i, k] - centre[k])


@compiled
def _partition(rows: Array, order: Array, centre: Array, direction: Array) -> int:
    """Move the rows on the near side of the split to the front, and count them."""
    near = 0
    for i in range(len(rows)):
        if _offset(rows[i], centre, direction) <= 0:
            order[near], order[i] = order[i], order[near]
            for k in range(len(centre)):
                rows[near, k], rows[i, k] = rows[i, k], rows[near, k]
            near += 1
    return near


@compiled
def _offset(row: Array, centre: Array, direction: Array) -> float:
    total = 0.0
    for k in range(len(row)):
        total += (row[k] - centre[k]) * direction[k]
    return total


@compiled
def _cut(tree: PcaTree, radius: float) -> tuple[Array, Array]:
    """Return the first row and number of each node in the cut; a single point has number −1."""
    starts = np.empty(len(tree.rows) + 1, dtype=np.intp)
    nodes = np.empty(len(tree.rows), dtype=np.intp)
    count, waiting = 0, [0]
    while waiting:
        node = waiting.pop()
        if tree.radii[node] <= radius:
            starts[count], nodes[count] = tree.starts[node], node
            count += 1
        elif tree.first_child[node]:
            waiting.append(tree.first_child[node] + 1)
            waiting.append(tree.first_child[node])
        else:
            for row in range(tree.starts[node], tree.stops[node]):
                starts[count], nodes[count] = row, -1
                count += 1
    starts[count] = len(tree.rows)
    return starts[: count + 1], nodes[:count]
