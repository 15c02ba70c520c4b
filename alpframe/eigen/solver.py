"""The choice among a full decomposition, Lanczos, Chebyshev filters and a factorisation."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, splu

from alpframe.eigen.chebyshev import filtered_subspace
from alpframe.eigen.lanczos import SPARE_PAIRS, lanczos
from alpframe.eigen.layers import Layers, layers_of, reordered
from alpframe.runtime.threads import blas_limit, blocks, map_threaded, thread_count
from alpframe.runtime.types import Array, Matrix

_DIRECT_ROWS = 600
_SMALL_ROWS = 1500
_BLOCK_ROWS = 10_000
_ABOVE_ONE = 1 + 1e-9


class EigenSolver:
    """Finds the largest eigenvalues of a symmetric matrix, and keeps its work between calls.

    Parameters
    ----------
    matrix : array, sparse matrix or linear operator
    stationary : sparse matrix, optional
        For a matrix whose spectrum ends at one, the orthonormal eigenvectors of that eigenvalue.
        They are left out of the answer.
    cells : array, optional
        For each row a number that is about the same for its neighbours. Products on a large graph
        are quicker if they visit the rows in that order.
    """

    def __init__(
        self, matrix: Matrix, stationary: Matrix | None = None, cells: Array | None = None
    ) -> None:
        self._matrix, self._cells = matrix, cells
        self._size = matrix.shape[0]
        self._ends_at_one = stationary is not None
        self._known = sparse.csr_array((self._size, 0)) if stationary is None else stationary
        self._everything: tuple[Array, Array] | None = None
        self._solve_shifted: Callable[[Array], Array] | None = None

    def leading(self, count: int) -> tuple[Array, Array]:
        """Return ``count`` eigenvalues, largest first, and their eigenvectors as columns."""
        wanted = count + SPARE_PAIRS
        if self._size <= _DIRECT_ROWS or 8 * wanted > self._size - self._known.shape[1]:
            values, vectors = self._decompose()
        else:
            values, vectors = self._iterate(count)
        order = np.argsort(-values, kind="stable")[:count]
        return values[order], vectors[:, order]

    def _decompose(self) -> tuple[Array, Array]:
        if self._everything is None:
            matrix = self._matrix
            dense = matrix if isinstance(matrix, np.ndarray) else matrix @ np.eye(self._size)
            # This moves the known eigenvalues to −2, below all others.
            deflated = dense - 3 * (self._known @ self._known.T).toarray()
            # Threads gain nothing on a small matrix, and on a busy machine cost tenfold.
            with blas_limit(1) if self._size <= _SMALL_ROWS else nullcontext():
                self._everything = linalg.eigh(deflated, driver="evd", overwrite_a=True)
        return self._everything

    def _iterate(self, count: int) -> tuple[Array, Array]:
        if self._solve_shifted is None:
            if (found := self._by_products(count)) is not None:
                return found
            self._solve_shifted = _factorise_shifted(self._matrix)
        values, vectors = lanczos(self._solve_shifted, self._known, count, None, 1e-9)
        return _ABOVE_ONE - 1 / values, vectors

    def _by_products(self, count: int) -> tuple[Array, Array] | None:
        """Solve by multiplying only, unless a factorisation would be quicker."""
        budget = self._products_worth_trying(count + SPARE_PAIRS)
        if budget == 0:
            return None
        if budget and sparse.issparse(self._matrix) and self._size >= _BLOCK_ROWS:
            order = self._layers.order
            if self._cells is not None:
                order = order[np.argsort(self._cells[order], kind="stable")]
            graph = reordered(self._matrix, order)
            found = filtered_subspace(graph, self._known[order], count, budget)
            return found and (found[0], found[1][np.argsort(order)])
        multiply = _threaded_product(self._matrix)
        with nullcontext() if budget is None else suppress(ArpackError):
            # The shift makes ARPACK's relative tolerance an absolute one.
            values, vectors = lanczos(lambda v: multiply(v) + v, self._known, count, budget, 1e-12)
            return values - 1, vectors
        return None

    def _products_worth_trying(self, count: int) -> int | None:
        """Return how many products cost as much as a factorisation; None if there can be none."""
        if not self._ends_at_one or isinstance(self._matrix, LinearOperator):
            return None
        if not sparse.issparse(self._matrix):
            return 4 * count + max(60, self._size // 40)
        # Lanczos needs several products per hop across the graph, while a factor fills in as
        # the graph's widest cross-section does. Long thin graphs are thus the ones to factorise.
        _, depth, width = self._layers
        affordable = width**3 // (4 * self._matrix.nnz) + 100
        return affordable if affordable > 12 * depth + 4 * count else 0

    @cached_property
    def _layers(self) -> Layers:
        return layers_of(self._matrix)


def _threaded_product(matrix: Matrix) -> Callable[[Array], Array]:
    threads = thread_count()
    if isinstance(matrix, LinearOperator) or matrix.size < 10**6 or threads == 1:
        return matrix.dot
    strips = [matrix[rows] for rows in blocks(matrix.shape[0], -(-matrix.shape[0] // threads))]

    def multiply(vector: Array) -> Array:
        return np.concatenate(list(map_threaded(lambda strip: strip @ vector, strips, threads)))

    return multiply


def _factorise_shifted(matrix: Matrix) -> Callable[[Array], Array]:
    """Factorise the positive definite (1 + ε)I − A, whose inverse spreads the crowd out."""
    if sparse.issparse(matrix):
        shifted = sparse.csc_array(_ABOVE_ONE * sparse.eye_array(matrix.shape[0]) - matrix)
        options = {"SymmetricMode": True}
        lu = splu(shifted, "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options=options)
        return lambda vector: lu.solve(vector, "T")  # the same matrix, and the quicker loop
    shifted = np.where(matrix > 1e-30, -matrix, 0).T  # tinier entries would breed subnormals
    shifted[np.diag_indices_from(shifted)] += _ABOVE_ONE
    factor = linalg.cho_factor(shifted, overwrite_a=True, check_finite=False)
    return lambda vector: linalg.cho_solve(factor, vector, check_finite=False)
