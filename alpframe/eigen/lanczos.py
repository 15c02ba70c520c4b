"""Lanczos iteration that finds every copy of a repeated eigenvalue."""

import inspect
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from alpframe.runtime.progress import counter
from alpframe.runtime.threads import blas_limit
from alpframe.runtime.types import Array, Matrix

SPARE_PAIRS = 2  # they open a gap below the wanted ones, across which a missed copy shows soon

_LONG_SEARCH = 500  # products; only then does a larger basis repay its cost
_CHECK_SHARE_OF_GAP = 1e-4
_TAKES_GENERATOR = "rng" in inspect.signature(eigsh).parameters  # from SciPy 1.17


def lanczos(
    multiply: Callable[[Array], Array], known: Matrix, count: int, products: int | None, tol: float
) -> tuple[Array, Array]:
    """Return the largest eigenpairs, all positive, that are orthogonal to the columns ``known``.

    One start vector sees only one direction of each eigenspace. So the search starts again beside
    all that it has found, until that brings nothing new. Raises ``ArpackError`` where a search
    needs more than ``products`` products.
    """
    rng, size, known_rows = np.random.default_rng(0), known.shape[0], known.T.tocsr()
    values, vectors = np.empty(0), np.empty((size, 0))

    def project(vector: Array) -> Array:
        vector = vector - known @ (known_rows @ vector)
        return vector - vectors @ (vector @ vectors) if len(values) else vector

    def search(pairs: int, basis: int, tol: float) -> tuple[Array, Array]:
        def step(vector: Array) -> Array:
            tick()
            return project(multiply(project(vector)))

        return eigsh(
            LinearOperator((size, size), step, dtype=np.float64),
            pairs,
            which="LA",
            v0=project(rng.standard_normal(size)),
            ncv=min(basis, size),
            maxiter=None if products is None else max(2, products // (basis - pairs)),
            tol=tol,
            **({"rng": rng} if _TAKES_GENERATOR else {}),
        )

    wanted = count + SPARE_PAIRS
    least_basis = 40 if products and products > _LONG_SEARCH else 20
    # ARPACK's own steps are too small to share, and idle BLAS threads spin.
    with blas_limit(1), counter("products") as tick:
        while True:
            more_values, more_vectors = search(wanted, max(2 * wanted + 1, least_basis), tol)
            values = np.concatenate([values, more_values])
            order = np.argsort(-values, kind="stable")[:wanted]
            values, vectors = values[order], np.hstack([vectors, more_vectors])[:, order]
            # Another copy of the last wanted value would change nothing.
            bar = values[count - 1] * (1 + 10 * tol)
            if values[0] <= bar:
                break
            gap = 1 - values[-1] / values[values > bar].min()
            if search(1, least_basis // 2, max(tol, _CHECK_SHARE_OF_GAP * gap))[0][0] <= bar:
                break
    return values[:count], vectors[:, :count]
