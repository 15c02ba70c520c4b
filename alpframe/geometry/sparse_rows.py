"""Sparse rows: their one storage form, and distances that keep all their digits."""

import math

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms

from alpframe.geometry.distances import CANCELLATION
from alpframe.runtime.compiled import compiled
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Matrix

_Parts = tuple[Array, Array, Array]


def densify(X: Matrix) -> Array:
    """Return ``X`` as a dense array, if that fits."""
    if not sparse.issparse(X):
        return X
    require_floats(
        math.prod(X.shape),
        "A dense copy of the sparse X",
        "Use the gaussian or knn kernel with the euclidean, cosine, manhattan or jaccard metric, "
        "which stay sparse.",
    )
    return X.toarray()


def tidied(X: Matrix) -> Matrix:
    """Return dense rows as they are, and a copy of sparse ones with each entry once, in order."""
    if not sparse.issparse(X):
        return X
    X = type(X)((X.data, X.indices, X.indptr), shape=X.shape, copy=True)  # trusting no flags
    X.sum_duplicates()
    X.eliminate_zeros()
    return X


def shifted(X: Matrix, centre: Array) -> Matrix:
    """Subtract a mostly zero ``centre`` from every row."""
    return X - sparse.csr_matrix(np.ones((X.shape[0], 1))) @ sparse.csr_matrix(centre)


def euclidean(products: Array, rows: Matrix, others: Matrix, other_norms: Array) -> Array:
    """Turn inner products, (rows, others), into squared distances, redoing close pairs exactly."""
    norms = row_norms(rows, squared=True)[:, None] + other_norms
    out = norms - 2 * products
    _redo_close(out, norms, _parts(rows), _parts(others))
    return out


def manhattan(rows: Matrix, others: Matrix) -> Array:
    """Return squared Manhattan distances."""
    out = np.empty((rows.shape[0], others.shape[0]))
    _fill_manhattan(out, _parts(rows), _parts(others))
    return out


def _parts(X: Matrix) -> _Parts:
    X = X if X.has_sorted_indices else X.sorted_indices()
    return X.indptr, X.indices, X.data


@compiled
def _redo_close(out: Array, norms: Array, a: _Parts, b: _Parts) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            if out[i, j] < CANCELLATION * norms[i, j]:
                out[i, j] = _gap(a, i, b, j, True)


@compiled
def _fill_manhattan(out: Array, a: _Parts, b: _Parts) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = _gap(a, i, b, j, False) ** 2


@compiled
def _gap(a: _Parts, i: int, b: _Parts, j: int, squares: bool) -> float:
    """Sum the squared or absolute differences between row i of ``a`` and row j of ``b``."""
    (a_starts, a_columns, a_values), (b_starts, b_columns, b_values) = a, b
    p, p_end, q, q_end = a_starts[i], a_starts[i + 1], b_starts[j], b_starts[j + 1]
    total = 0.0
    while p < p_end or q < q_end:
        in_a = q == q_end or (p < p_end and a_columns[p] <= b_columns[q])
        in_b = p == p_end or (q < q_end and b_columns[q] <= a_columns[p])
        difference = (a_values[p] if in_a else 0.0) - (b_values[q] if in_b else 0.0)
        total += difference * difference if squares else abs(difference)
        p, q = p + in_a, q + in_b
    return total
