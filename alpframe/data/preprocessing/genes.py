"""Choose highly variable genes, from a matrix of (cells, genes).

A gene's dispersion, variance over mean, is compared with those of genes of like mean. This is the
method of Satija et al. (Nature Biotechnology 33, 2015), and scanpy's ``flavor="seurat"``.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.blocks import row_blocks, row_view
from alpframe.data.preprocessing import counts, statistics
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import map_threaded

_BINS = 20  # scanpy's default, so that both choose the same genes
_CANCELLATION = 1e-12  # a variance below this share of the mean square is rounding


def most_variable(values: Any, count: int, total: float | None) -> tuple[np.ndarray, str]:
    """Return the rising positions of ``count`` columns, and the measure that chose them.

    With a ``total``, the rows are counts that are to be scaled to it.
    """
    if counts.stored(values).min(initial=0) < 0:
        scores, measure = statistics.moments(values)[1], "variance, as some values are negative"
    else:
        logged = total is None and counts.look_logged(values)
        scores = _normalised_dispersions(*_count_moments(values, total, logged))
        measure = "dispersion" + ", taking the values as log(1 + count)" * logged
    return np.sort(np.argsort(-scores, kind="stable")[:count]), measure


def _count_moments(values: Any, total: float | None, logged: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's mean and variance on the scale of counts, with no copy of the whole."""
    n_rows, width = values.shape

    def sums(rows: slice) -> np.ndarray:
        block = row_view(values, rows)
        block = block if sparse.issparse(block) else sparse.csr_array(block)
        data = np.expm1(block.data, dtype=float) if logged else block.data
        return _power_sums(data, block.indices, block.indptr, width, total or 0.0)

    whole: Any = sum(map_threaded(sums, row_blocks(values)))
    mean, square = whole.T / n_rows
    variance = square - mean**2
    return mean, np.where(variance > _CANCELLATION * square, variance, 0) * n_rows / (n_rows - 1)


@compiled
def _power_sums(
    data: np.ndarray, columns: np.ndarray, starts: np.ndarray, width: int, total: float
) -> np.ndarray:
    """Return each column's sum and sum of squares, with the rows scaled to ``total`` unless 0."""
    sums = np.zeros((width, 2))
    for row in range(len(starts) - 1):
        entries, own = range(np.uint64(starts[row]), np.uint64(starts[row + 1])), 0.0
        for entry in entries:
            own += data[entry]
        factor = total / own if total > 0 and own > 0 else 1.0
        for entry in entries:
            value, column = factor * data[entry], np.uint64(columns[entry])
            sums[column, 0] += value
            sums[column, 1] += value * value
    return sums


def _normalised_dispersions(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return z-scores of log(variance / mean) within bins of log(1 + mean); constants are last."""
    varies = variance > 0
    dispersion = pd.Series(np.nan, range(len(mean)))
    dispersion[varies] = np.log(variance[varies] / mean[varies])
    bins = dispersion.groupby(pd.cut(np.log1p(mean), _BINS, labels=False))
    scores = (dispersion - bins.transform("mean")) / bins.transform("std")
    scores[bins.transform("count") == 1] = 1  # a gene that is alone in its bin, as in Seurat
    return np.where(varies, scores.fillna(0), -np.inf)
