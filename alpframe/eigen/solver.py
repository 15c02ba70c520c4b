"""A chain of eigensolvers, of which each gives way to the next once it has used up its budget.

1. Products with the matrix alone: Lanczos, or Chebyshev filters on a large random walk.
2. For a random walk, shift-invert Lanczos, which spreads out eigenvalues that crowd against one.
3. LAPACK's full decomposition, which cannot stall; or on a large matrix, LOBPCG.

Throughout ``eigen``, ``known`` holds eigenvectors that are deflated, or left out: (rows, known).
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cached_property, partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, splu

from alpframe.eigen.breadth_first import LevelStructure, level_structure, reordered
from alpframe.eigen.chebyshev import filtered_subspace
from alpframe.eigen.eigenspaces import are_repeated, fix_bases
from alpframe.eigen.lanczos import SPARE_PAIRS, lanczos
from alpframe.eigen.lobpcg import bounded_lobpcg
from alpframe.eigen.stalling import StalledError
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blas_limit, blocks, map_threaded, thread_count
from alpframe.runtime.types import Array, Matrix

Pairs = tuple[Array, Array]
"""Eigenvalues (pairs,), largest first, and eigenvectors (rows, pairs)."""

# These sizes move only the time, and little within a factor of two.
_ALWAYS_DENSE_ROWS = 600  # a full decomposition takes 50 ms
_ONE_THREAD_ROWS = 1500  # threads gain it nothing, and on a busy machine cost tenfold
_MOST_DENSE_ROWS = 4000  # it takes ten seconds
_CHEBYSHEV_ROWS = 10_000
# Searches that converge take a tenth of these products or less.
_LANCZOS_PRODUCTS, _LANCZOS_PRODUCTS_PER_PAIR = 3000, 20
_CHEBYSHEV_PRODUCTS = 30_000

_SHIFT = 1 + 1e-9  # just above a walk's spectrum
_MORE_PAIRS = (1, 8, 64)  # asked for in turn, until the last eigenspace is whole


class EigenSolver:
    """Finds the largest eigenvalues of a symmetric matrix, and keeps its work between calls.

    Parameters
    ----------
    matrix : array, sparse matrix or linear operator of shape (rows, rows)
    stationary : sparse matrix of shape (rows, connected components), optional
        For a random walk, whose spectrum ends at one, the orthonormal eigenvectors of that
        eigenvalue. They are left out of the answer.
    locality : array of shape (rows,), optional
        For each row a number that is about the same for its neighbours. Products on a large graph
        are quicker if they visit the rows in that order.

    Attributes
    ----------
    method : {"dense", "lanczos", "chebyshev", "shift-invert", "lobpcg"}
        What gave the last answer.
    """

    def __init__(
        self, matrix: Matrix, stationary: Matrix | None = None, locality: Array | None = None
    ) -> None:
        self._matrix, self._locality = matrix, locality
        self._size = matrix.shape[0]
        self._is_walk = stationary is not None
        self._known = sparse.csr_array((self._size, 0)) if stationary is None else stationary
        self._rank = self._size - self._known.shape[1]
        self._stalled: set[str] = set()
        self._solve_shifted: Callable[[Array], Array] | None = None
        self.method: str | None = None

    def leading(self, count: int) -> Pairs:
        """Return the ``count`` largest eigenpairs, or as many as there are."""
        count, start = min(count, self._rank), None
        if self.method != "dense" and self._repays_iterating(count):
            for method, solve in self._iterations(count):
                self.method = method
                try:
                    if method not in self._stalled:
                        return solve()
                except StalledError as stall:
                    self._stalled.add(method)
                    start = stall.vectors if start is None else start
            if self._size > _MOST_DENSE_ROWS:
                self.method = "lobpcg"
                return bounded_lobpcg(self._matrix, self._known, count, start, self._solve_shifted)
        self.method = "dense"
        values, vectors = self._decomposition
        return values[::-1][:count].copy(), vectors[:, ::-1][:, :count].copy()

    def eigenspaces(self, count: int) -> tuple[Array, Array, Array]:
        """Return the ``count`` leading pairs, and any further copies of the last eigenvalue.

        A third array flags the last pair of each eigenspace. One that runs on for too long, as
        among hundreds of isolated rows, is cut at ``count``.
        """
        for more in _MORE_PAIRS:
            values, vectors = self.leading(count + more)
            is_copy = are_repeated(values[:-1], values[1:], self._is_walk)
            is_last = np.append(~is_copy, len(values) == self._rank)
            ends = count + np.flatnonzero(is_last[count - 1 :])
            if len(ends) or len(values) == self._rank or self.method == "lobpcg":
                break
        fix_bases(vectors, is_last)
        count = min(ends[0] if len(ends) else count, len(values))
        return values[:count], vectors[:, :count], np.append(is_last[: count - 1], True)

    def _repays_iterating(self, count: int) -> bool:
        wanted = count + SPARE_PAIRS
        if self._size <= _ALWAYS_DENSE_ROWS or 8 * wanted > self._rank:
            return False
        # Lanczos takes at least four products for each pair.
        return self._size > _MOST_DENSE_ROWS or self._lanczos_budget(count) > 4 * wanted

    def _iterations(self, count: int) -> Iterator[tuple[str, Callable[[], Pairs]]]:
        """Yield the iterative methods that are worth trying, in order."""
        budget = self._lanczos_budget(count)
        if not self._is_walk or isinstance(self._matrix, LinearOperator):
            yield "lanczos", partial(self._lanczos, count, budget)
            return
        products = self._products_before_factorising(count + SPARE_PAIRS)
        if products and sparse.issparse(self._matrix) and self._size >= _CHEBYSHEV_ROWS:
            yield "chebyshev", partial(self._chebyshev, count, min(products, _CHEBYSHEV_PRODUCTS))
            if products > _CHEBYSHEV_PRODUCTS:  # a factor would cost even more
                return
        elif products:
            yield "lanczos", partial(self._lanczos, count, min(products, budget))
        yield "shift-invert", partial(self._shift_invert, count, budget)

    def _lanczos_budget(self, count: int) -> int:
        """Return a number of products that costs no more than the full decomposition."""
        most = _LANCZOS_PRODUCTS + _LANCZOS_PRODUCTS_PER_PAIR * count
        if self._size > _MOST_DENSE_ROWS:
            return most
        # In entries read: the matrix, the basis twice over, and Python's share of a step.
        entries = getattr(self._matrix, "size", 0) + 4 * self._size * (count + 10) + 100_000
        return min(most, self._size**3 // (4 * entries))

    def _products_before_factorising(self, count: int) -> int:
        """Return how many products cost as much as a factorisation, or 0 if those are too few."""
        if not sparse.issparse(self._matrix):
            return 4 * count + max(60, self._size // 40)
        # Lanczos needs several products per hop across the graph, while a factor fills in as
        # the graph's widest cross-section does. Long thin graphs are thus the ones to factorise.
        _, depth, width = self._levels
        affordable = width**3 // (4 * self._matrix.nnz) + 100
        return affordable if affordable > 12 * depth + 4 * count else 0

    def _lanczos(self, count: int, products: int) -> Pairs:
        multiply = _threaded_product(self._matrix)
        # The shift makes ARPACK's relative tolerance an absolute one.
        return self._transformed(lambda v: multiply(v) + v, lambda x: x - 1, count, products, 1e-12)

    def _shift_invert(self, count: int, products: int) -> Pairs:
        solve = self._solve_shifted = self._solve_shifted or _factorise_shifted(self._matrix)
        return self._transformed(
            solve, lambda x: _SHIFT - 1 / x, count, products, 1e-9, is_inverse=True
        )

    def _transformed(
        self,
        multiply: Callable[[Array], Array],
        back: Callable[[Array], Array],
        count: int,
        products: int,
        tol: float,
        is_inverse: bool = False,
    ) -> Pairs:
        """Run Lanczos on a function of the matrix, whose eigenvalues ``back`` turns into its."""

        def repeat(larger: Array, smaller: Array) -> Array:
            return are_repeated(back(larger), back(smaller), self._is_walk)

        values, vectors = lanczos(multiply, self._known, count, products, tol, repeat, is_inverse)
        return back(values), vectors

    def _chebyshev(self, count: int, products: int) -> Pairs:
        order = self._levels.order
        if self._locality is not None:
            order = order[np.argsort(self._locality[order], kind="stable")]
        graph, places = reordered(self._matrix, order), np.argsort(order)
        values, vectors = filtered_subspace(graph, self._known[order], count, products)
        if values is None:
            raise StalledError(vectors[places])
        return values, vectors[places]

    @cached_property
    def _levels(self) -> LevelStructure:
        return level_structure(self._matrix)

    @cached_property
    def _decomposition(self) -> Pairs:
        """All eigenpairs, smallest first."""
        matrix, size = self._matrix, self._size
        what = f"A full decomposition of {size:,} rows"
        require_floats(4 * size**2, what, "Lower n_components, or use fewer rows.")
        if not isinstance(matrix, np.ndarray):
            matrix = matrix.toarray() if sparse.issparse(matrix) else matrix @ np.eye(size)
        # This moves the known eigenvalues to −2, below all others.
        deflated = _without_tiny(matrix) - 3 * (self._known @ self._known.T).toarray()
        with blas_limit(1) if size <= _ONE_THREAD_ROWS else nullcontext():
            return linalg.eigh(deflated, driver="evd", overwrite_a=True)


def _threaded_product(matrix: Matrix) -> Callable[[Array], Array]:
    threads = thread_count()
    if isinstance(matrix, LinearOperator) or matrix.size < 10**6 or threads == 1:
        return matrix.dot
    strips = [matrix[rows] for rows in blocks(matrix.shape[0], -(-matrix.shape[0] // threads))]

    def multiply(vector: Array) -> Array:
        return np.concatenate(list(map_threaded(lambda strip: strip @ vector, strips, threads)))

    return multiply


def _factorise_shifted(matrix: Matrix) -> Callable[[Array], Array]:
    """Factorise the positive definite (1 + ε)I − A, and return its solver."""
    if sparse.issparse(matrix):
        shifted = sparse.csc_array(_SHIFT * sparse.eye_array(matrix.shape[0]) - matrix)
        options = {"SymmetricMode": True}
        lu = splu(shifted, "MMD_AT_PLUS_A", 0, relax=1, panel_size=4, options=options)
        return lambda vector: lu.solve(vector, "T")  # the same matrix, and the quicker loop
    shifted = _without_tiny(matrix).T
    np.negative(shifted, out=shifted)
    shifted[np.diag_indices_from(shifted)] += _SHIFT
    factor = linalg.cho_factor(shifted, overwrite_a=True, check_finite=False)
    return lambda vector: linalg.cho_solve(factor, vector, check_finite=False)


def _without_tiny(matrix: Array) -> Array:
    """Return a copy without the entries whose products would be subnormal, and slow."""
    return np.where((matrix > 1e-30) | (matrix < -1e-30), matrix, 0)
