"""k-nearest neighbourhoods in which rows at the same distance share the last places.

If two of the k places are left for five equally distant rows, each gets 2/5 of a place, so no
result depends on the order of the rows. Equal rows are one *node* of the neighbour graph, so any
number of copies costs no more than one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from alpframe.geometry.distinct import sum_by_label
from alpframe.geometry.neighbors import Neighbors, nearest, nearest_others, without_self
from alpframe.geometry.points import Points
from alpframe.runtime.compiled import compiled
from alpframe.runtime.rounding import TIE, first_minimum
from alpframe.runtime.threads import blocks, map_threaded
from alpframe.runtime.types import Array, Matrix

_WIDENING = 4  # of the search, each time that a tie runs past its end; it moves only the time
# Where nearly all nodes tie, only as many share as keeps a fit's memory linear in the rows.
_WIDEST, _MOST_ENTRIES = 256, 2**24
_BLOCK_ENTRIES = 2**22
_PART_ENTRIES = 2**16  # they stay in the processor's cache


class Neighborhoods(NamedTuple):
    """A batch of queries with about as many neighbours. Arrays are (queries, entries).

    Each entry is a node, nearest first.
    """

    queries: Array
    """Their positions among all queries: (queries,)."""
    squared: Array
    nodes: Array
    counts: Array
    """The rows that each entry stands for. A training row's own node comes first, less that row."""
    shares: Array
    """The part of a place that each of those rows gets."""

    def parts(self) -> list["Neighborhoods"]:
        """Cut the batch into runs of queries, for threads to share."""
        runs = blocks(len(self.queries), _PART_ENTRIES // max(self.nodes.shape[1], 1))
        return [Neighborhoods(*(array[run] for array in self)) for run in runs]

    def masked_squared(self) -> Array:
        """Return the squared distances, infinite where there is no place."""
        return self.squared if self.shares.all() else np.where(self.shares, self.squared, np.inf)

    def matrix(self, weights: Array, n_nodes: int) -> Matrix:
        """Return a weight for each entry as a sparse matrix of shape (queries, nodes)."""
        index = np.int32 if 2 * weights.size < 2**31 else np.int64  # products are bound by memory
        starts = np.arange(len(weights) + 1, dtype=index) * weights.shape[1]
        entries = (weights.ravel(), self.nodes.ravel().astype(index, copy=False), starts)
        return sparse.csr_array(entries, shape=(len(weights), n_nodes))


@dataclass(frozen=True)
class Nodes:
    """The points to search: row i is node ``of_row[i]``, and node j stands for ``counts[j]``."""

    points: Points
    of_row: Array
    counts: Array

    @classmethod
    def one_each(cls, points: Points) -> Self:
        """Return one node for each row."""
        size = len(points)
        of_row = points.remember("row numbers", lambda: np.arange(size))
        return cls(points, of_row, np.broadcast_to(np.intp(1), size))

    @property
    def has_copies(self) -> bool:
        """Whether any node stands for several rows."""
        return len(self.counts) < len(self.of_row)

    def totals(self, values: Array) -> Array:
        """Sum (rows, columns) by node, to (nodes, columns)."""
        is_same = np.array_equal(self.of_row, np.arange(len(values)))
        return np.ascontiguousarray(values) if is_same else sum_by_label(self.of_row, values)

    def around(self, rows: Matrix, k: int) -> Iterator[Neighborhoods]:
        """Yield the ``k`` places around each prepared row."""

        def search(queries: Array, width: int) -> Neighbors:
            return nearest(self.points, rows[queries], width)

        found = nearest(self.points, rows, k + 1)
        return self._shared_out(np.arange(rows.shape[0]), found, k, search, None)

    def around_own(
        self, k: int, rows: Array | None = None, backend: str = "exact"
    ) -> Iterator[Neighborhoods]:
        """Yield the ``k`` places that other rows take around all training rows, or around some."""
        points, own = self.points, self.of_row if rows is None else self.of_row[rows]

        def search(queries: Array, width: int) -> Neighbors:
            return without_self(nearest(points, points.rows[own[queries]], width + 1), own[queries])

        if rows is not None or len(points) == 1:
            found = search(np.arange(len(own)), k + 1)
        else:
            found = nearest_others(points, k + 1, backend)
            found = Neighbors(*(part[own] for part in found)) if self.has_copies else found
        return self._shared_out(np.arange(len(own)), found, k, search, own)

    def narrowed(self, batch: Neighborhoods, k: int) -> Neighborhoods:
        """Return the same neighbourhoods with only ``k`` places."""
        return batch._replace(shares=_shares(batch.squared, batch.counts, k)[0])

    def average(
        self,
        batches: Sequence[Neighborhoods],
        totals: Array,
        weigh: Callable[[Array], Array] | None = None,
        own: Array | None = None,
    ) -> Array:
        """Average values over each neighbourhood, weighed by squared distance: (queries, columns).

        ``totals`` holds their sums by node. ``own`` holds the values of the queries themselves, if
        they are training rows.
        """

        def mean(batch: Neighborhoods) -> Array:
            weights = weigh(batch.masked_squared()) if weigh else np.ones(batch.shares.shape)
            weights *= batch.shares
            mass, copies = np.einsum("ij,ij->i", weights, batch.counts), 0.0
            if own is not None and self.has_copies:  # summed apart, so that the own value cancels
                copies = weights[:, :1] * (totals[batch.nodes[:, 0]] - own[batch.queries])
                weights[:, 0] = 0
            return (_weighted_sums(weights, batch.nodes, totals) + copies) / mass[:, None]

        means = [np.concatenate(list(map_threaded(mean, batch.parts()))) for batch in batches]
        return by_query(batches, means)

    def means(self, rows: Matrix, k: int, values: Array) -> Array:
        """Return the mean of ``values``, (training rows, …), around each prepared row."""
        flat = values.reshape(len(values), -1)
        totals = self.points.remember("totals to average", lambda: self.totals(flat), values)
        means = np.empty((rows.shape[0], flat.shape[1]))
        for batch in self.around(rows, k):
            means[batch.queries] = self.average([batch], totals)
        return means.reshape(-1, *values.shape[1:])

    def least_error(self, rows: Matrix, k: int, squared_errors: Array) -> Array:
        """Return which candidate errs least around each prepared row: (rows, targets).

        ``squared_errors`` is (training rows, candidates, targets).
        """
        return first_minimum(np.sqrt(self.means(rows, k, squared_errors)).swapaxes(0, 1))

    def _shared_out(
        self,
        queries: Array,
        found: Neighbors,
        k: int,
        search: Callable[[Array, int], Neighbors],
        own: Array | None,
    ) -> Iterator[Neighborhoods]:
        """Share out the places, and search farther wherever a tie runs past the end of a list."""
        squared, indices = found
        width, counts = squared.shape[1], self.counts[indices].astype(np.float64)
        if own is not None and self.has_copies:
            squared = np.column_stack([np.zeros(len(queries)), squared])
            indices = np.column_stack([own[queries], indices])
            counts = np.column_stack([self.counts[own[queries]] - 1, counts])
        shares, ends = _shares(squared, counts, k)
        widest = max(_WIDEST, _WIDENING * k, _MOST_ENTRIES // len(self.of_row))
        widest = min(widest, len(self.points) - (own is not None))
        is_open = (ends == squared.shape[1]) & (width < widest)
        if not is_open.all():
            kept = (~is_open if is_open.any() else slice(None), slice(ends[~is_open].max()))
            parts = squared[kept], indices[kept].astype(np.int32), counts[kept], shares[kept]
            yield Neighborhoods(queries[~is_open], *map(np.ascontiguousarray, parts))
        queries, width = queries[is_open], min(_WIDENING * width, widest)
        for block in blocks(len(queries), _BLOCK_ENTRIES // max(width, 1)):
            again = queries[block]
            yield from self._shared_out(again, search(again, width), k, search, own)


@singledispatch
def merged_nodes(points: Points) -> Nodes:
    """Return one node for each set of equal rows. A subclass of ``Points`` may register a rule."""
    if points.merged is points:
        return Nodes.one_each(points)
    return Nodes(points.merged, points.distinct.inverse, points.distinct.counts)


@compiled
def _weighted_sums(weights: Array, nodes: Array, values: Array) -> Array:
    """Return ``matrix(weights) @ values``, without the cost of building that matrix."""
    sums = np.zeros((len(nodes), values.shape[1]))
    for query in range(len(nodes)):
        total = sums[query]
        for entry in range(nodes.shape[1]):
            weight, own = weights[query, entry], values[nodes[query, entry]]
            for column in range(len(total)):
                total[column] += weight * own[column]
    return sums


def by_query(batches: Sequence[Neighborhoods], results: list[Matrix]) -> Matrix:
    """Put the results of several batches back in the order of their queries."""
    if len(results) == 1:
        return results[0]
    stacked = sparse.vstack(results) if sparse.issparse(results[0]) else np.concatenate(results)
    return stacked[np.argsort(np.concatenate([batch.queries for batch in batches]), kind="stable")]


@compiled
def tie_end(squared: Array, start: int) -> int:
    """Return where the run of distances equal to that at ``start`` ends."""
    end = start + 1
    while end < len(squared) and squared[end] <= squared[start] * (1 + TIE):
        end += 1
    return end


@compiled
def _shares(squared: Array, counts: Array, k: int) -> tuple[Array, Array]:
    """Return each entry's share, and for each query how many entries have one."""
    shares, ends = np.zeros(squared.shape), np.zeros(len(squared), dtype=np.intp)
    for i in range(len(squared)):
        start, free = 0, float(k)
        while free > 0 and start < squared.shape[1]:
            end, tied = tie_end(squared[i], start), 0.0
            for j in range(start, end):
                tied += counts[i, j]
            for j in range(start, end):
                shares[i, j] = min(free / tied, 1.0) if counts[i, j] else 0.0
            start, free = end, free - tied
        ends[i] = start
    return shares, ends
