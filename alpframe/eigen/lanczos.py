"""ARPACK's implicitly restarted Lanczos method, with deflation to find repeated eigenvalues."""

import inspect
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from alpframe.eigen.stalling import StalledError
from alpframe.runtime.progress import counter
from alpframe.runtime.threads import blas_limit
from alpframe.runtime.types import Array, Matrix

SPARE_PAIRS = 2  # they open a gap below the wanted ones, across which a missed copy shows soon

_LONG_SEARCH = 500  # products; only then does a larger basis repay its cost
_CHECK_SHARE_OF_GAP = 1e-4  # the check has only to tell on which side of that gap a value lies
_TAKES_GENERATOR = "rng" in inspect.signature(eigsh).parameters  # from SciPy 1.17


def lanczos(
    multiply: Callable[[Array], Array],
    known: Matrix,
    count: int,
    products: int,
    tol: float,
    are_repeated: Callable[[Array, Array], Array],
    is_inverse: bool = False,
) -> tuple[Array, Array]:
    """Return the largest eigenpairs, all positive, that are orthogonal to the columns ``known``.

    One start vector sees only one direction of each eigenspace. So the search starts again beside
    all that it has found, until that brings nothing new. All searches share ``products``.
    The eigenvalues of a shifted inverse lie far apart, so its searches are short.
    """
    rng, size, known_rows = np.random.default_rng(0), known.shape[0], known.T.tocsr()
    values, vectors, budget = np.empty(0), np.empty((size, 0)), iter(range(products))

    def deflate(vector: Array) -> Array:
        vector = vector - known @ (known_rows @ vector) if known.shape[1] else vector
        return vector - vectors @ (vector @ vectors) if len(values) else vector

    def step(vector: Array) -> Array:
        if next(budget, None) is None:
            raise StalledError
        tick()
        return deflate(multiply(deflate(vector)))

    def search(pairs: int, basis: int, tol: float) -> tuple[Array, Array]:
        try:
            return eigsh(
                LinearOperator((size, size), step, dtype=np.float64),
                pairs,
                which="LA",
                v0=deflate(rng.standard_normal(size)),
                ncv=min(basis, size),
                tol=tol,
                **({"rng": rng} if _TAKES_GENERATOR else {}),
            )
        except ArpackError as error:
            raise StalledError from error

    def exceeds_last(found: Array) -> Array:
        # Another copy of the last wanted value would change nothing.
        last = values[count - 1]
        return (found > last * (1 + 10 * tol)) & ~are_repeated(found, last)

    is_long = products > _LONG_SEARCH and not is_inverse
    wanted, least_basis = count + SPARE_PAIRS, 40 if is_long else 20
    # ARPACK's own steps are too small to share, and idle BLAS threads spin.
    with blas_limit(1), counter("products") as tick:
        while True:
            more_values, more_vectors = search(wanted, max(2 * wanted + 1, least_basis), tol)
            values = np.concatenate([values, more_values])
            order = np.argsort(-values, kind="stable")[:wanted]
            values, vectors = values[order], np.hstack([vectors, more_vectors])[:, order]
            if not (is_above := exceeds_last(values)).any():
                break
            gap = 1 - values[-1] / values[is_above].min()
            missed = search(1, least_basis // 2, max(tol, _CHECK_SHARE_OF_GAP * gap))[0]
            if not exceeds_last(missed).any():
                break
    return values[:count], vectors[:, :count]
