"""Algorithm 1: the one loop that trains every pyramid, whatever its kernel.

Fernández, Rabin, Fishelov and Dorronsoro, "Auto-adaptative Laplacian pyramids for
high-dimensional data analysis" (arXiv:1311.6594).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alpframe.extenders.ladder import ladder
from alpframe.extenders.smoother import Smoother
from alpframe.runtime.progress import progress
from alpframe.runtime.types import Array


class FittedLevels(NamedTuple):
    """What each level tried saw and left."""

    sigmas: Array
    mu: float
    residuals: list[Array]
    """What each level smooths: (rows, targets)."""
    errors: list[Array]
    """What remains after each level at the scored rows: (rows, targets)."""
    curve: Array
    """The errors' root mean square: (levels, targets)."""


def fit_levels(
    smooth: Smoother,
    residual: Array,
    sigma0: float | str | Array,
    mu: float,
    max_levels: int | None,
    is_done: Callable[[Array], bool],
) -> FittedLevels:
    """Smooth what the coarser levels left over, at ever finer scales, until ``is_done(curve)``.

    ``residual`` is (rows, models, targets), and starts as the target: d₀ = y. ``smooth`` is the
    paper's P̃, the smoother with its rule for the diagonal. The comments give the algorithm's
    steps; its last, to choose the level of least error, is the stopping rule's.
    """
    residuals, errors, curve = [], [], []
    with smooth.operator.fitting():
        sigmas = ladder(smooth.operator, sigma0, mu, max_levels)  # σ₀, σ₀/μ, σ₀/μ², …
        for sigma in progress(sigmas, "levels"):
            residuals.append(np.ascontiguousarray(residual[:, 0]))  # dᵢ₋₁ joins the model
            residual = residual - smooth(residual, sigma)  # dᵢ = y − fᵢ = dᵢ₋₁ − P̃ᵢ dᵢ₋₁
            errors.append(smooth.errors(residual))
            curve.append(smooth.rmse(errors[-1]))  # errᵢ
            if is_done(np.array(curve)):
                break
    return FittedLevels(sigmas[: len(curve)], float(mu), residuals, errors, np.array(curve))
