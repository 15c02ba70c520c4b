"""The last resort on a large matrix: a bounded run of SciPy's LOBPCG.

The method is that of Knyazev, "Toward the optimal preconditioned eigensolver" (2001). As a block
method it has usable vectors at any step, even where it cannot tell their eigenvalues apart.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import lobpcg
from sklearn.exceptions import ConvergenceWarning

from alpframe.eigen.chebyshev import RESIDUAL
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Matrix

_STEPS = 100  # about as costly as the Lanczos search that stalled before
_SPARE_VECTORS = 5  # they open a gap below the wanted pairs
_HARMLESS_RESIDUAL = 1e-5  # of the largest eigenvalue


def bounded_lobpcg(
    matrix: Matrix,
    known: Matrix,
    count: int,
    start: Array | None,
    precondition: Callable[[Array], Array] | None,
) -> tuple[Array, Array]:
    """Return the largest eigenpairs beside the columns ``known``, and warn if they are rough."""
    size, width = matrix.shape[0], count + _SPARE_VECTORS
    require_floats(12 * size * width, f"A search for {count} eigenvectors", "Ask for fewer.")

    def deflate(block: Array) -> Array:
        return block - known @ (known.T @ block)

    if start is None:
        start = np.random.default_rng(0).standard_normal((size, width))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's own names no remedy
        values, vectors = lobpcg(
            # This moves the known eigenvalues to −2, below all others.
            lambda block: matrix @ block - 3 * (known @ (known.T @ block)),
            deflate(start[:, :width]),
            M=precondition and (lambda block: deflate(precondition(deflate(block)))),
            tol=RESIDUAL,
            maxiter=_STEPS,
        )
    order = np.argsort(-values, kind="stable")[:count]
    values, vectors = values[order], vectors[:, order]
    residual = np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() / values[0]
    if residual > _HARMLESS_RESIDUAL:
        warnings.warn(
            "The kernel has too many nearly equal eigenvalues to tell apart, as when rows are all "
            f"but isolated, so its eigenvectors are approximate (residual {residual:.0e}). "
            "Raise sigma, or lower n_components.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return values, vectors
