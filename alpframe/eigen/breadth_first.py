"""A graph's points in breadth-first order, which shows its shape and keeps neighbours close."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array, Matrix


class LevelStructure(NamedTuple):
    """A rooted level structure: each component, hop by hop from its best connected point."""

    order: Array
    depth: int
    """The most hops in any component."""
    width: int
    """The most points of a component at one number of hops."""


def level_structure(graph: Matrix) -> LevelStructure:
    """Search a symmetric CSR matrix breadth first, in one pass over all its components."""
    starts = np.argsort(-np.diff(graph.indptr), kind="stable")
    order, hops = np.empty_like(starts), np.full(len(starts), -1, dtype=np.int32)
    _search(graph.indptr, graph.indices, starts, order, hops)
    hops = hops[order]
    begins = np.flatnonzero((hops == 0) | (np.diff(hops, prepend=0) != 0))
    return LevelStructure(order, int(hops.max()) + 1, int(np.diff(begins, append=len(hops)).max()))


def reordered(graph: Matrix, order: Array) -> Matrix:
    """Return the graph with point ``order[i]`` as point i."""
    places = np.empty(len(order), dtype=graph.indices.dtype)
    places[order] = np.arange(len(order))
    rows = graph[order]
    return sparse.csr_array((rows.data, places[rows.indices], rows.indptr), graph.shape)


@compiled
def _search(indptr: Array, indices: Array, starts: Array, order: Array, hops: Array) -> None:
    done = seen = 0
    for start in starts:
        if hops[start] < 0:
            order[seen], hops[start] = start, 0
            seen += 1
        while done < seen:
            point = order[done]
            done += 1
            for entry in range(indptr[point], indptr[point + 1]):
                if hops[indices[entry]] < 0:
                    order[seen], hops[indices[entry]] = indices[entry], hops[point] + 1
                    seen += 1
