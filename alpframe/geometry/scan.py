"""Find the nearest rows within chosen cells, at the speed of single-precision matrix products.

The products give lower bounds, with a margin for their rounding, and only rule rows out. The rest
are measured in double precision, so the answer depends on neither BLAS, threads nor other queries.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alpframe.runtime.compiled import compiled
from alpframe.runtime.lanes import WIDTH, at_most, first_lane, load
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

_TILE_FLOATS = 2**17
_RUN_ROWS = 1024
_SPARE_PLACES = 2
_FIRST_PROBES = 3
_BOUND, _EUCLIDEAN, _MANHATTAN = range(3)
# Clipping brings no two rows farther apart, and keeps their products within single precision.
_CLIP = 1e15
_UNDERFLOW = 1e-30


class Neighbors(NamedTuple):
    """One row per query, nearest first."""

    squared: Array
    indices: Array


class Scanner:
    """Rows in cells, each held in single precision about an origin of its own."""

    def __init__(
        self, rows: Array, members: list[Array], origins: Array, is_manhattan: bool = False
    ) -> None:
        self._rows, self._members, self._origins = rows, members, origins
        self._is_manhattan = is_manhattan
        self._scale = 1 / typical_size(rows)
        self._margin = 1 - (rows.shape[1] + 8) * 2.0**-22
        self._factors = [] if is_manhattan else list(map(self._factor, range(len(members))))

    @classmethod
    def in_runs(cls, rows: Array, is_manhattan: bool = False) -> "Scanner":
        """Group consecutive rows, for a search of them all."""
        runs = [np.arange(run.start, run.stop) for run in blocks(len(rows), _RUN_ROWS)]
        return cls(rows, runs, np.zeros((len(runs), rows.shape[1])), is_manhattan)

    def search(self, queries: Array, k: int, probed: Array | None = None) -> Neighbors:
        """Search all cells, or for query i those in ``probed[i]``, the likeliest first.

        Ties go to the lower index. Places that the cells cannot fill are infinitely far.
        """
        if self._is_manhattan:  # products bound nothing
            return self._scan(queries, k, probed, _MANHATTAN)
        bounds, shortlist = self._scan(queries, k + _SPARE_PLACES, probed, _BOUND)
        found = _unfilled(len(queries), k)
        _measure_shortlist(queries, self._rows, bounds, shortlist, *found)
        # No row that missed the shortlist has a lower bound than the last one on it.
        is_open = bounds[:, -1] <= found.squared[:, -1]
        if is_open.any():
            unsure, again = queries[is_open], _unfilled(is_open.sum(), k)
            nearest = self._scan(unsure, k, None if probed is None else probed[is_open], _EUCLIDEAN)
            _measure_shortlist(unsure, self._rows, *nearest, *again)  # for the very same rounding
            found.squared[is_open], found.indices[is_open] = again
        return found

    def _scan(self, queries: Array, k: int, probed: Array | None, rank_by: int) -> Neighbors:
        found = _unfilled(len(queries), k)
        for cell, visitors in self._visits(len(queries), probed):
            members = self._members[cell]
            for tile in blocks(len(visitors), max(16, _TILE_FLOATS // max(1, len(members)))):
                chosen = visitors[tile]
                _keep_nearer(
                    *self._bounds(queries, chosen, cell), self._scale**2,
                    queries, chosen, self._rows, members, rank_by, *found,
                )  # fmt: skip
        return found

    def _visits(self, n_queries: int, probed: Array | None) -> Iterator[tuple[int, Array]]:
        """Yield cells, each with the queries that search it."""
        count = len(self._members)
        if probed is None:
            yield from enumerate([np.arange(n_queries)] * count)
            return
        # After its first cells, a query can rule out nearly all rows of the others.
        for part in np.split(probed, [_FIRST_PROBES], axis=1):
            for cell, places in grouped(part.ravel()).items():
                yield cell, places // part.shape[1]

    def _bounds(self, queries: Array, chosen: Array, cell: int) -> tuple[Array, Array]:
        """Return two terms whose sum understates each scaled squared distance to the cell."""
        if self._is_manhattan:
            shape = (len(chosen), _padded(self._members[cell]))
            return np.zeros(shape, "f4"), np.zeros(len(chosen))
        single, norms = self._lowered(queries, chosen, cell)
        return single @ self._factors[cell], norms

    def _factor(self, cell: int) -> Array:
        """Return the matrix that takes (q, 1) to ‖r‖² − 2q·r, for each row r of the cell."""
        single, norms = self._lowered(self._rows, self._members[cell], cell)
        factor = np.zeros((single.shape[1], _padded(single)), "f4")
        factor[:, : len(single)] = -2 * single.T
        factor[-1, : len(single)] = norms
        return factor

    def _lowered(self, rows: Array, chosen: Array, cell: int) -> tuple[Array, Array]:
        """Return rows in single precision with a one appended, and understated squared norms."""
        single, norms = np.empty((len(chosen), rows.shape[1] + 1), "f4"), np.empty(len(chosen))
        _lower(rows, chosen, self._origins[cell], self._scale, single, norms)
        return single, norms * self._margin - _UNDERFLOW


def typical_size(rows: Array) -> float:
    """Return the usual largest entry of a row, which a few wild rows do not move."""
    sizes = np.abs(rows[:: max(1, len(rows) // 64)]).max(axis=1)
    return max(float(np.median(sizes[sizes > 0])), 1e-140) if sizes.any() else 1.0


def grouped(labels: Array) -> dict[int, Array]:
    """Return the positions of each label that occurs, from the lowest label up."""
    counts = np.bincount(labels)
    order = np.argsort(labels.astype(np.min_scalar_type(len(counts))), kind="stable")  # by radix
    present, ends = np.flatnonzero(counts).tolist(), np.cumsum(counts[counts > 0]).tolist()
    return {n: order[start:end] for n, start, end in zip(present, [0, *ends], ends, strict=False)}


def _unfilled(n_queries: int, k: int) -> Neighbors:
    return Neighbors(np.full((n_queries, k), np.inf), np.zeros((n_queries, k), dtype=np.intp))


def _padded(items: Array) -> int:
    return len(items) + -len(items) % WIDTH


@compiled
def _lower(
    rows: Array, chosen: Array, origin: Array, scale: float, single: Array, norms: Array
) -> None:
    for i in range(len(chosen)):
        row, norm = np.uint64(chosen[i]), 0.0
        for f in range(len(origin)):
            value = min(max((rows[row, f] - origin[f]) * scale, -_CLIP), _CLIP)
            single[i, f] = value
            norm += value * value
        single[i, len(origin)] = 1
        norms[i] = norm


@compiled
def _keep_nearer(
    bounds: Array,
    norms: Array,
    unit: float,
    queries: Array,
    chosen: Array,
    rows: Array,
    members: Array,
    rank_by: int,
    best: Array,
    indices: Array,
) -> None:
    """Offer each chosen query's list the members that ``bounds + norms`` does not rule out."""
    last, runs = best.shape[1] - 1, bounds.shape[1] // WIDTH
    for i in range(len(chosen)):
        q = np.uint64(chosen[i])  # without a sign, no index is tested for counting from the end
        limit = np.float32(best[q, last] * unit - norms[i])
        for run in range(runs):
            hits = at_most(load(bounds, i * runs + run), limit)
            while hits:
                member = run * WIDTH + first_lane(hits)
                hits &= hits - 1
                if member >= len(members):
                    break
                index = members[member]
                if rank_by == _BOUND:
                    value = (bounds[i, member] + norms[i]) / unit
                else:
                    value = _squared(queries, q, rows, np.uint64(index), rank_by == _MANHATTAN)
                _insert(best, indices, q, value, index)
                limit = np.float32(best[q, last] * unit - norms[i])


@compiled
def _measure_shortlist(
    queries: Array, rows: Array, bounds: Array, shortlist: Array, best: Array, indices: Array
) -> None:
    exact = np.empty(shortlist.shape[1])
    for q in range(np.uint64(len(queries))):
        # Measuring first and ranking after lets the reads of many rows overlap.
        for place in range(len(exact)):
            exact[place] = _squared(queries, q, rows, np.uint64(shortlist[q, place]), False)
        for place in range(len(exact)):
            if bounds[q, place] < np.inf:
                _insert(best, indices, q, exact[place], shortlist[q, place])


@compiled
def _squared(queries: Array, q: int, rows: Array, row: int, is_manhattan: bool) -> float:
    total = 0.0
    for f in range(rows.shape[1]):
        gap = queries[q, f] - rows[row, f]
        total += abs(gap) if is_manhattan else gap * gap
    return total * total if is_manhattan else total


@compiled
def _insert(best: Array, indices: Array, q: int, value: float, index: int) -> None:
    """Keep a list sorted by value, and then by index."""
    at, one = np.uint64(best.shape[1] - 1), np.uint64(1)
    if best[q, at] < value or (best[q, at] == value and indices[q, at] < index):
        return
    while at and (
        best[q, at - one] > value or (best[q, at - one] == value and indices[q, at - one] > index)
    ):
        best[q, at], indices[q, at] = best[q, at - one], indices[q, at - one]
        at -= one
    best[q, at], indices[q, at] = value, index
