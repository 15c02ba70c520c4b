"""What the columns of a dense or sparse matrix hold: typical values and spread."""

from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data.blocks import row_blocks, row_view
from alpframe.runtime import rounding
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, map_threaded

_BLOCK_VALUES = 2**22  # medians reorder a copy, of 32 MB at a time
# A column whose values are this large on average, beside zeros, is no rounding error.
_CLEARLY_NONZERO = 1e-6
# A sparse matrix has no gaps, so its medians serve only those of new rows, and need not be exact.
_SPARSE_MEDIAN_ROWS = 5000


def medians(values: Any) -> np.ndarray:
    """Return each column's median, ignoring gaps; of a long sparse matrix, that of a sample."""
    if sparse.issparse(values) and values.shape[0] > _SPARSE_MEDIAN_ROWS:
        rows = np.random.default_rng(0).permutation(values.shape[0])[:_SPARSE_MEDIAN_ROWS]
        values = values[np.sort(rows)]
    n_rows, width = values.shape
    result, columns = np.zeros(width), np.arange(width)
    if sparse.issparse(values):
        # A column that is mostly zeros has the median zero.
        columns = np.flatnonzero(2 * _stored_sums(values)[0] >= n_rows)
        values = values[:, columns].toarray(order="F") if len(columns) else values
    for part in blocks(len(columns), 1 + _BLOCK_VALUES // n_rows):
        block = np.array(values[:, part].T, order="C")
        # np.median is several times slower, since it selects two or three ranks at once.
        gaps = np.isnan(block)
        whole = ~gaps.any(axis=1)
        low, high = np.empty((2, len(block)))
        low[whole], high[whole] = _middle(block if whole.all() else block[whole])
        for row in np.flatnonzero(~whole):
            low[row], high[row] = _middle(block[row][~gaps[row]])
        result[columns[part]] = low / 2 + high / 2
    return result


def _middle(values: np.ndarray) -> tuple[Any, Any]:
    """Return the two middle values along the last axis, which is reordered."""
    half, is_odd = divmod(values.shape[-1], 2)
    values.partition(half)
    return values[..., half] if is_odd else values[..., :half].max(axis=-1), values[..., half]


def moments(values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's mean and standard deviation (over n, not n − 1)."""
    n_rows = values.shape[0]
    if not sparse.issparse(values):
        mean = values.mean(axis=0)
        squares = sum(((values[rows] - mean) ** 2).sum(axis=0) for rows in row_blocks(values))
        return mean, np.sqrt(squares / n_rows)
    mean = _stored_sums(values)[1] / n_rows
    counts, _, _, squares = _stored_sums(values, mean)
    return mean, np.sqrt((squares + (n_rows - counts) * mean**2) / n_rows)


def varying(values: Any) -> np.ndarray:
    """Flag the columns that differ by more than rounding does."""
    if not sparse.issparse(values):
        return rounding.varying(values)
    # This settles most columns, without the copy by columns that the full test makes.
    counts, _, sizes, _ = _stored_sums(values)
    varies = (counts < values.shape[0]) & (sizes > _CLEARLY_NONZERO * counts)
    if len(unsure := np.flatnonzero(~varies & (sizes > 0))):
        varies[unsure] = rounding.varying(values[:, unsure])
    return varies


def _stored_sums(matrix: Any, centre: np.ndarray | None = None) -> np.ndarray:
    """Return (4, columns): the sums of 1, x, |x| and x² over the stored values less ``centre``."""
    centre = np.zeros(matrix.shape[1]) if centre is None else centre

    def sums(rows: slice) -> np.ndarray:
        block = row_view(matrix, rows)
        return _sum_by_column(block.data, block.indices, centre)

    return np.transpose(sum(map_threaded(sums, row_blocks(matrix))))


@compiled
def _sum_by_column(data: np.ndarray, columns: np.ndarray, centre: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(centre), 4))
    for entry in range(len(data)):
        column = np.uint64(columns[entry])
        value = data[entry] - centre[column]
        sums[column, 0] += 1
        sums[column, 1] += value
        sums[column, 2] += abs(value)
        sums[column, 3] += value * value
    return sums
