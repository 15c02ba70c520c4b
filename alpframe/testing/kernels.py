"""The conformance check for kernels."""

from typing import Any

import numpy as np
from sklearn.metrics import r2_score

from alpframe.embedders import DiffusionMap
from alpframe.extenders import AdaptiveLaplacianPyramid
from alpframe.kernels import Kernel
from alpframe.testing.common import check_copies, close, instance, require, sample


def check_kernel(kernel: Any, *, storable: bool = True) -> None:
    """Check a kernel's profile, and that it carries a pyramid and a diffusion map.

    Parameters
    ----------
    kernel : str, class or instance
    storable : bool
        Whether a model that uses it must survive ``save`` and ``load``.
    """
    kernel = instance("kernel", kernel)
    require(isinstance(kernel, Kernel), kernel, "must derive from alpframe.Kernel")
    _check_profile(kernel)
    X, y, X_new, y_new = sample()
    pyramid = AdaptiveLaplacianPyramid(kernel=kernel).fit(X, y)
    score = r2_score(y_new, pyramid.predict(X_new))
    require(score > 0.8, kernel, f"must let a pyramid fit a smooth function; R² is {score:.2f}")
    require(np.isfinite(pyramid.predict(X_new + 1e6)).all(), kernel, "must cope with far points")
    embedder = DiffusionMap(kernel=kernel, n_components=2).fit(X)
    mapped = close(embedder.transform(X), embedder.embedding_, 1e-3)
    require(mapped, kernel, "must let a diffusion map send training rows to themselves")
    check_copies(pyramid, lambda model: model.predict(X_new), kernel, storable)


def _check_profile(kernel: Kernel) -> None:
    distances = np.concatenate([[0], np.geomspace(1e-6, 1e6, 119)])
    given = distances.reshape(10, 12).copy()
    with np.errstate(all="ignore"):
        weights = np.asarray(kernel.profile(given))
        first = kernel.profile(distances[:60].copy())
    subject = f"The profile of {kernel}"
    require(weights.shape == given.shape, subject, "must return an array of the shape of r")
    require(np.array_equal(given.ravel(), distances), subject, "must not change r")
    require(np.isfinite(weights).all(), subject, "must be finite from r = 0 to 1e6")
    weights = weights.ravel()
    require(weights[0] > 0, subject, "must be positive at r = 0")
    require((weights >= 0).all(), subject, "must never be negative")
    require((np.diff(weights) <= 1e-9 * weights[0]).all(), subject, "must not grow with r")
    require(weights[-1] < 0.01 * weights[0], subject, "must fall towards 0 as r grows")
    require(close(first, weights[:60]), subject, "must weigh each entry of r on its own")
