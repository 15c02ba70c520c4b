"""Principal component analysis of a dense or sparse matrix; a sparse one stays sparse.

Shapes: the features X are (n, d), and the axes (d, k). The axes are the leading eigenvectors of the
scatter matrix XᵀX of the centred X, and its eigenvalues are the components' sums of squares.
If n or d is small, the smaller of XXᵀ and XᵀX is formed. Otherwise XᵀX is only applied to vectors.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data.blocks import row_blocks
from alpframe.data.preprocessing.block_lanczos import block_lanczos, largest_eigenpairs, orthonormal
from alpframe.data.preprocessing.sparse_products import centred_product, scatter_product
from alpframe.data.preprocessing.statistics import moments, varying
from alpframe.runtime.memory import require_floats
from alpframe.runtime.rounding import TIE
from alpframe.runtime.threads import blocks, map_threaded, run_threaded

Eigenpairs = tuple[np.ndarray, np.ndarray]

# Up to this side a Gram matrix is exact and no slower; its cost grows with the square.
_GRAM_SIDE = 1000
_GRAM_BLOCK_VALUES = 2**22  # 32 MB are made dense at a time
# The rounding of a product with XᵀX, as a share of its first eigenvalue: about 50 times epsilon.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-14, 5e-6
# Single precision serves if the last eigenvalue is this far above its rounding.
_SINGLE_MARGIN = 200


def principal_axes(features: Any, count: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the mean, up to ``count`` axes as columns, and their share of the variance."""
    n_rows, width = features.shape
    count = min(count, n_rows - 1, width)
    mean, deviation = moments(features)
    if (deviation <= TIE * np.abs(mean)).all() and not varying(features).any():
        raise ValueError("All training rows are alike, so data.pca finds no component.")
    variance, side = deviation @ deviation, min(n_rows, width)
    if side <= max(_GRAM_SIDE, 6 * count):  # Lanczos keeps about that many vectors
        require_floats(3 * side**2, "data.pca", "Ask for fewer components.")
        squares, axes = (_by_columns if width == side else _by_rows)(features, mean, count)
    else:
        require_floats(7 * count * width, "data.pca", "Set data.top_genes, or ask for fewer.")
        if sparse.issparse(features):
            squares, axes = _by_sparse_lanczos(features, mean, variance, count)
        else:
            squares, axes = _by_dense_lanczos(features - mean, count)
    axes = axes[:, squares > _DOUBLE_ROUNDING * squares[0]]
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return mean, np.ascontiguousarray(axes), float(squares.sum() / n_rows / variance)


def projected(features: Any, centre: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return ``(features - centre) @ axes``."""
    if sparse.issparse(features):
        return centred_product(features, centre, axes)
    result = np.empty((len(features), axes.shape[1]))

    def project(rows: slice) -> None:
        result[rows] = (features[rows] - centre) @ axes

    run_threaded(project, row_blocks(features))
    return result


def _by_columns(features: Any, mean: np.ndarray, count: int) -> Eigenpairs:
    """Decompose XᵀX."""
    parts = blocks(features.shape[0], 1 + _GRAM_BLOCK_VALUES // features.shape[1])
    centred = (_dense(features[rows]) - mean for rows in parts)
    return largest_eigenpairs(np.asarray(sum(block.T @ block for block in centred)), count)


def _by_rows(features: Any, mean: np.ndarray, count: int) -> Eigenpairs:
    """Decompose XXᵀ, whose eigenvectors Xᵀ takes to those of XᵀX."""
    parts = blocks(features.shape[1], 1 + _GRAM_BLOCK_VALUES // features.shape[0])

    def centred(columns: slice) -> np.ndarray:
        return _dense(features[:, columns]) - mean[columns]

    gram = np.asarray(sum(block @ block.T for block in map(centred, parts)))
    squares, scores = largest_eigenpairs(gram, count)
    return squares, orthonormal(np.vstack([block.T @ scores for block in map(centred, parts)]))


def _by_dense_lanczos(centred: np.ndarray, count: int) -> Eigenpairs:
    parts = [centred[rows] for rows in row_blocks(centred)]

    def multiply(vectors: np.ndarray) -> Any:
        return sum(map_threaded(lambda block: ((block @ vectors).T @ block).T, parts))

    return block_lanczos(multiply, centred.shape[1], count, _DOUBLE_ROUNDING)


def _by_sparse_lanczos(features: Any, mean: np.ndarray, variance: float, count: int) -> Eigenpairs:
    """Multiply in single precision, up to three times as fast, unless that costs digits."""

    def solve(dtype: type, rounding: float) -> Eigenpairs:
        multiply = partial(scatter_product, features, mean, dtype)
        return block_lanczos(multiply, len(mean), count, rounding)

    # Centring cancels the digits of a large mean, and float32 ends at 1e±38.
    if mean @ mean < 10 * variance and 1e-20 < variance < 1e20:
        squares, axes = solve(np.float32, _SINGLE_ROUNDING)
        if squares[-1] > _SINGLE_MARGIN * _SINGLE_ROUNDING * squares[0]:
            return squares, axes
    return solve(np.float64, _DOUBLE_ROUNDING)


def _dense(block: Any) -> np.ndarray:
    return block.toarray() if sparse.issparse(block) else block
