"""What the columns of a dense or sparse matrix hold: typical values, spread and main axes."""

from typing import Any

import numpy as np
from scipy import sparse

_BLOCK_CELLS = 2**22


def medians(values: Any) -> np.ndarray:
    """Return each column's median, ignoring gaps."""
    n_rows, width = values.shape
    result, columns = np.zeros(width), np.arange(width)
    if is_sparse := sparse.issparse(values):
        # A column that is mostly zeros has the median zero.
        columns = np.flatnonzero(2 * _column_sums(values, None) >= n_rows)
        values = values[:, columns].tocsc()
    for start in range(0, len(columns), step := 1 + _BLOCK_CELLS // n_rows):
        block = values[:, start : start + step]
        block = np.array((block.toarray() if is_sparse else block).T, order="C")
        block.sort()  # quicker than np.median's selection, and it puts the gaps last
        counts, each = n_rows - np.isnan(block).sum(axis=1), np.arange(len(block))
        middle = block[each, (counts - 1) // 2] / 2 + block[each, counts // 2] / 2
        result[columns[start : start + step]] = middle
    return result


def moments(values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's mean and deviation."""
    n_rows = values.shape[0]
    if not sparse.issparse(values):
        mean, blocks = values.mean(axis=0), np.array_split(values, 1 + values.size // _BLOCK_CELLS)
        return mean, np.sqrt(sum(((block - mean) ** 2).sum(axis=0) for block in blocks) / n_rows)
    mean = _column_sums(values, lambda stored, _: stored) / n_rows
    squares = _column_sums(values, lambda stored, columns: (stored - mean[columns]) ** 2)
    return mean, np.sqrt((squares + (n_rows - _column_sums(values, None)) * mean**2) / n_rows)


def principal_axes(features: Any, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the mean, up to ``count`` axes as columns, and their share of the variance."""
    from sklearn.decomposition import PCA

    n_rows, width = features.shape
    count = min(count, n_rows - 1, width)
    if sparse.issparse(features) and count == width:
        features = features.toarray()  # no larger than the result
    mean, deviation = moments(features)
    if not deviation.any():
        raise ValueError("All training rows are alike, so data.pca finds no component.")
    solver = "arpack"
    if not sparse.issparse(features):
        features -= mean  # the covariance would lose the digits that an offset takes
        if min(n_rows, width) <= max(500, 2 * count):
            solver = "covariance_eigh" if n_rows > 10 * width else "full"
    analysis = PCA(count, svd_solver=solver, random_state=0, copy=False).fit(features)
    real = analysis.explained_variance_ > 1e-14 * analysis.explained_variance_[0]
    share = analysis.explained_variance_ratio_.sum()
    return mean, np.ascontiguousarray(analysis.components_[real].T), float(share)


def _column_sums(matrix: Any, term: Any) -> np.ndarray:
    """Sum ``term(values, columns)`` over each column's stored entries, or count them."""
    sums = np.zeros(matrix.shape[1])
    for start in range(0, matrix.nnz, _BLOCK_CELLS):
        stored, columns = (a[start : start + _BLOCK_CELLS] for a in (matrix.data, matrix.indices))
        sums += np.bincount(columns, term and term(stored, columns), len(sums))
    return sums
