"""Multiply a centred sparse matrix by dense vectors, without forming it.

Shapes: the CSR matrix X is (n, d), and its centre c is (d,). The loops take ``WIDTH`` vectors at a
time, as one SIMD value.
"""

from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data.blocks import row_blocks, row_view
from alpframe.runtime import lanes
from alpframe.runtime.compiled import compiled
from alpframe.runtime.lanes import WIDTH, add_multiple, load, store
from alpframe.runtime.threads import blocks, map_threaded, run_threaded

# Stored values per task. Each task sums into an array of its own, which must cost far less.
_TASK_VALUES = 2**21


def centred_product(X: sparse.csr_array, centre: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return (X − c) V, for V of shape (d, k)."""
    shift = centre @ vectors
    if X.nnz < WIDTH * len(vectors):  # too few values to repay copying V into lanes
        return X @ vectors - shift
    result = np.empty((X.shape[0], vectors.shape[1]))
    panels = [(part, _as_lanes(vectors[:, part], float)) for part in blocks(result.shape[1], WIDTH)]

    def multiply(rows: slice) -> None:
        block = row_view(X, rows)
        scores = np.empty((block.shape[0], WIDTH))
        for part, panel in panels:
            _multiply(block.data, block.indices, block.indptr, panel, scores)
            result[rows, part] = scores[:, : part.stop - part.start] - shift[part]

    run_threaded(multiply, row_blocks(X))
    return result


def scatter_product(
    X: sparse.csr_array, centre: np.ndarray, dtype: Any, vectors: np.ndarray
) -> np.ndarray:
    """Return (X − c)ᵀ(X − c) V, for V of shape (d, WIDTH), computed in ``dtype``."""
    panel, shift = _as_lanes(vectors, dtype), (centre @ vectors).astype(dtype)

    def multiply(rows: slice) -> np.ndarray:
        block, sums = row_view(X, rows), lanes.zeros(len(panel) + 1, dtype)
        _scatter(block.data, block.indices, block.indptr, panel, -shift, sums)
        return sums

    sums = sum(map_threaded(multiply, row_blocks(X, _TASK_VALUES)), np.zeros((1, WIDTH)))
    return sums[:-1] - np.outer(centre, sums[-1])


def _as_lanes(vectors: np.ndarray, dtype: Any) -> np.ndarray:
    panel = lanes.zeros(len(vectors), dtype)
    panel[:, : vectors.shape[1]] = vectors
    return panel


@compiled
def _multiply(
    data: np.ndarray, columns: np.ndarray, starts: np.ndarray, V: np.ndarray, out: np.ndarray
) -> None:
    """Write XV to ``out``."""
    zero = np.zeros(WIDTH)
    for row in range(len(out)):
        scores = load(zero, 0)
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            scores = add_multiple(scores, data[entry], load(V, columns[entry]))
        store(out, row, scores)


@compiled
def _scatter(
    data: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    V: np.ndarray,
    offset: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add [X 1]ᵀ(XV + offset) to ``out``, using each row for both products while it is cached."""
    ones = len(out) - 1
    for row in range(len(starts) - 1):
        entries, scores = range(np.uint64(starts[row]), np.uint64(starts[row + 1])), load(offset, 0)
        for entry in entries:
            scores = add_multiple(scores, data[entry], load(V, columns[entry]))
        for entry in entries:
            store(out, columns[entry], add_multiple(load(out, columns[entry]), data[entry], scores))
        store(out, ones, add_multiple(load(out, ones), 1.0, scores))
