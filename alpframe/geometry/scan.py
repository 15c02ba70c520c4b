"""Find the nearest rows within chosen cells, at the speed of single-precision matrix products.

The products only rule rows out, with a margin for their rounding. Every other row is measured in
double precision, so the answer does not depend on BLAS, on the threads or on the other queries.
"""

from typing import NamedTuple

import numpy as np

from alpframe.runtime.compiled import compiled
from alpframe.runtime.lanes import WIDTH, at_most, first_lane, load
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

_TILE_FLOATS = 2**17
_RUN_ROWS = 1024
# Clipping brings no two rows farther apart, and keeps their products within single precision.
_CLIP = 1e15
_UNDERFLOW = 1e-30


class Neighbors(NamedTuple):
    """One row per query, nearest first."""

    squared: Array
    indices: Array


class Cells:
    """Rows in groups, each held in single precision about an origin of its own."""

    def __init__(
        self, rows: Array, members: list[Array], origins: Array, is_manhattan: bool = False
    ) -> None:
        self._rows, self._members, self._origins = rows, members, origins
        self._is_manhattan = is_manhattan
        self._scale = 1 / typical_size(rows)
        self._margin = 1 - (rows.shape[1] + 8) * 2.0**-22
        self._factors = [] if is_manhattan else list(map(self._factor, range(len(members))))

    @classmethod
    def in_runs(cls, rows: Array, is_manhattan: bool = False) -> "Cells":
        """Group consecutive rows, for a search of them all."""
        runs = [np.arange(run.start, run.stop) for run in blocks(len(rows), _RUN_ROWS)]
        return cls(rows, runs, np.zeros((len(runs), rows.shape[1])), is_manhattan)

    def search(self, queries: Array, k: int, probed: Array | None = None) -> Neighbors:
        """Search all cells, or for query i those in ``probed[i]``, the likeliest first.

        Ties go to the lower index. Places that the cells cannot fill are infinitely far.
        """
        shape = (len(queries), k)
        found = Neighbors(np.full(shape, np.inf), np.zeros(shape, dtype=np.intp))
        if probed is None:
            everyone = np.arange(len(queries))
            for cell in range(len(self._members)):
                self._visit(cell, queries, everyone, found)
            return found
        # After its first cells, a query can rule out nearly all rows of the others.
        for part in np.split(probed, [1, 4], axis=1):
            for cell, places in enumerate(grouped(part.ravel(), len(self._members))):
                if len(places):
                    self._visit(cell, queries, places // part.shape[1], found)
        return found

    def _visit(self, cell: int, queries: Array, visitors: Array, found: Neighbors) -> None:
        members = self._members[cell]
        for tile in blocks(len(visitors), max(16, _TILE_FLOATS // max(1, len(members)))):
            chosen = visitors[tile]
            if self._is_manhattan:  # products bound nothing, so every row is measured
                bounds, norms = (
                    np.zeros((len(chosen), _padded(members)), "f4"),
                    np.zeros(len(chosen)),
                )
            else:
                single, norms = self._lowered(queries, chosen, cell)
                bounds = single @ self._factors[cell]
            _keep_nearer(
                bounds, norms, self._scale**2, queries, chosen,
                self._rows, members, self._is_manhattan, *found,
            )  # fmt: skip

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


def grouped(labels: Array, count: int) -> list[Array]:
    """Return the positions of each label from 0 to ``count - 1``."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort
    ends = np.cumsum(np.bincount(labels, minlength=count)).tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]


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
    is_manhattan: bool,
    best: Array,
    indices: Array,
) -> None:
    """Measure the members that may enter a query's list. ``bounds + norms`` understates them."""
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
                index, value = members[member], 0.0
                if is_manhattan:
                    for f in range(rows.shape[1]):
                        value += abs(queries[q, f] - rows[np.uint64(index), f])
                    value *= value
                else:
                    for f in range(rows.shape[1]):
                        gap = queries[q, f] - rows[np.uint64(index), f]
                        value += gap * gap
                at = last + 1
                while at and (
                    best[q, at - 1] > value
                    or (best[q, at - 1] == value and indices[q, at - 1] > index)
                ):
                    at -= 1
                    if at < last:
                        best[q, at + 1], indices[q, at + 1] = best[q, at], indices[q, at]
                if at <= last:
                    best[q, at], indices[q, at] = value, index
                    limit = np.float32(best[q, last] * unit - norms[i])
