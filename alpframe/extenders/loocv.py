"""The exact leave-one-out error of the plain pyramid, without refits."""

import numpy as np
from sklearn.utils import check_X_y

from alpframe.extenders.ladder import checked_scales, ladder
from alpframe.geometry.validation import checked_points, refuse_anndata
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.kernels.operator import Smoothed
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.memory import require_floats
from alpframe.runtime.params import check_number
from alpframe.runtime.progress import progress
from alpframe.runtime.types import Array, Table


def exact_loocv_curve(
    X: Table,
    y: Table,
    *,
    sigma0: float | str = "auto",
    mu: float = 2.0,
    n_levels: int | None = 12,
    kernel: Kernel | str | None = "gaussian",
    sigmas: Table = None,
) -> Array:
    """Return the leave-one-out RMSE of :class:`LaplacianPyramid` after each level.

    Column p of a residual matrix belongs to the pyramid that never saw row p, so a level of all N
    pyramids is one matrix product. That takes O(N³) time and O(N²) memory. The neighbourhoods of
    the knn kernel and the multiscale kernel's trees stay those of all rows.

    Parameters
    ----------
    X, y : array-like
    sigma0, mu, kernel, sigmas
        As in :class:`LaplacianPyramid`; ``sigmas`` is a list.
    n_levels : int or None
        None goes down to the data's resolution. No limit to a list of ``sigmas``.

    Returns
    -------
    array of shape (levels,), or (levels, columns) for a 2-D target

    Examples
    --------
    >>> from alpframe import exact_loocv_curve
    >>> exact_loocv_curve([[0], [1], [2], [3]], [0, 1, 2, 3], n_levels=2).shape
    (2,)
    """
    check_number("sigma0", sigma0, above=0, also=["auto"])
    check_number("mu", mu, above=1)
    check_number("n_levels", n_levels, at_least=1, whole=True, also=[None])
    kernel, sigmas = resolve_kernel(kernel), None if sigmas is None else checked_scales(sigmas)
    refuse_anndata(X)
    refuse_masked(X=X, y=y)
    X, y = check_X_y(
        X, y, "csr", dtype=np.float64, copy=True, ensure_min_samples=2, multi_output=True
    )
    targets = y.astype(np.float64).reshape(len(y), -1).T
    require_floats(
        (len(targets) + 4) * len(y) ** 2,
        f"Exact leave-one-out on {len(y):,} rows",
        "Use a sample of the rows, or a pyramid's own loocv_curve_.",
    )
    operator = kernel.bind(checked_points(X, kernel.metric))
    targets -= np.median(targets, axis=1, keepdims=True)
    residuals = np.repeat(targets[:, :, None], len(y), axis=2)
    curve = []
    with operator.fitting():
        if sigmas is None:
            sigmas = ladder(operator, sigma0, mu, n_levels)
        for sigma in progress(sigmas, "levels"):
            weights = operator.weights(sigma)
            curve.append([_step(residual, weights) for residual in residuals])
    return np.reshape(curve, (len(curve), *y.shape[1:]))


def _step(residual: Array, weights: Smoothed) -> float:
    """Advance all N pyramids by one level in place, and return their held-out RMSE."""
    others, own = weights.others, weights.own_share[:, None]
    held_out = residual.diagonal().copy()
    np.fill_diagonal(residual, 0)  # row p has no say in pyramid p
    step = others @ residual
    held_out -= step.diagonal()
    step *= 1 - own
    step += own * residual
    step /= own + (1 - own) * (1 - others)  # each row's sum, less the left-out point's weight
    residual -= step
    np.fill_diagonal(residual, held_out)
    return float(np.sqrt(np.mean(held_out**2)))
