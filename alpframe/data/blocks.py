"""Pass over a large matrix by blocks of rows, so that no copy of the whole is made."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, map_threaded, run_threaded

# Small enough for the processor's cache, and large enough to hide Python's cost for each block.
_BLOCK_VALUES = 2**19


def row_blocks(matrix: Any, n_values: int = _BLOCK_VALUES) -> list[slice]:
    """Cut a dense or sparse matrix into runs of rows that store about ``n_values`` values each."""
    n_rows, width = matrix.shape
    # Each block's sums by column cost as much as a dense row or two.
    step = max(1, max(n_values, 8 * width) * n_rows // max(matrix.size, 1))
    return [slice(start, min(start + step, n_rows)) for start in range(0, max(n_rows, 1), step)]


def row_view(matrix: Any, rows: slice) -> Any:
    """Return a run of rows that shares the matrix's memory, which SciPy's own slices do not."""
    if not sparse.issparse(matrix):
        return matrix[rows]
    starts = matrix.indptr[rows.start : rows.stop + 1]
    block = sparse.csr_array((len(starts) - 1, matrix.shape[1]), dtype=matrix.dtype)
    block.data, block.indices = (
        part[starts[0] : starts[-1]] for part in (matrix.data, matrix.indices)
    )
    block.indptr = starts - starts[0]
    return block


def all_finite(matrix: sparse.csr_array) -> bool:
    """Tell whether a sparse matrix is free of NaN and infinity."""
    parts = [matrix.data[part] for part in blocks(matrix.nnz, _BLOCK_VALUES)]
    return all(list(map_threaded(lambda part: np.isfinite(part).all(), parts)))


def sparse_floats(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return a matrix that shares the indices, with a copy of the values as floats."""
    result = row_view(matrix, slice(0, matrix.shape[0]))
    values, result.data = result.data, np.empty(matrix.nnz)
    parts = blocks(matrix.nnz, _BLOCK_VALUES)
    run_threaded(lambda part: np.copyto(result.data[part], values[part]), parts)
    return result


def sparse_columns(matrix: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """Return ``matrix[:, columns]`` as floats, for rising ``columns``, on all threads."""
    parts, starts = row_blocks(matrix), np.zeros_like(matrix.indptr)
    positions = np.full(matrix.shape[1], -1, matrix.indices.dtype)
    positions[columns] = np.arange(len(columns))

    def count(rows: slice) -> None:
        block = row_view(matrix, rows)
        _count_kept(block.indices, block.indptr, positions, starts[1:][rows])

    run_threaded(count, parts)
    np.cumsum(starts, out=starts)
    arrays = np.empty(starts[-1]), np.empty(starts[-1], positions.dtype), starts
    result = sparse.csr_array(arrays, shape=(matrix.shape[0], len(columns)))

    def copy(rows: slice) -> None:
        block, kept = row_view(matrix, rows), row_view(result, rows)
        _copy_kept(block.data, block.indices, positions, kept.data, kept.indices)

    run_threaded(copy, parts)
    return result


@compiled
def _count_kept(
    columns: np.ndarray, starts: np.ndarray, positions: np.ndarray, counts: np.ndarray
) -> None:
    for row in range(len(counts)):
        count = 0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            count += positions[np.uint64(columns[entry])] >= 0
        counts[row] = count


@compiled
def _copy_kept(
    data: np.ndarray,
    columns: np.ndarray,
    positions: np.ndarray,
    kept_data: np.ndarray,
    kept_columns: np.ndarray,
) -> None:
    """Write every entry, and move on only past a kept one: a branch would often be mispredicted."""
    entry = place = np.uint64(0)
    while place < len(kept_data):
        position = positions[np.uint64(columns[entry])]
        kept_data[place], kept_columns[place] = data[entry], position
        place += np.uint64(position >= 0)
        entry += np.uint64(1)


def sparse_row_hashes(matrix: sparse.csr_array) -> np.ndarray:
    """Return a number for each row that equal rows share, whatever their dtype."""
    salt = pd.util.hash_array(np.arange(1, matrix.shape[1] + 1))

    def hashed(rows: slice) -> np.ndarray:
        block = row_view(matrix, rows)
        return _hash_rows(block.data, block.indices, block.indptr, salt)

    return np.concatenate(list(map_threaded(hashed, row_blocks(matrix))))


@compiled
def _hash_rows(
    data: np.ndarray, columns: np.ndarray, starts: np.ndarray, salt: np.ndarray
) -> np.ndarray:
    """Sum a hash of each value that is not zero with its column, mixed as in SplitMix64."""
    hashes = np.zeros(len(starts) - 1, np.uint64)
    for row in range(len(hashes)):
        total = np.uint64(0)
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            bits = np.float64(data[entry]).view(np.uint64) ^ salt[np.uint64(columns[entry])]
            bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            total += (bits ^ bits >> np.uint64(31)) * np.uint64(data[entry] != 0)
        hashes[row] = total
    return hashes
