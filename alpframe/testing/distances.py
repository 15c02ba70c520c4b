"""The conformance check for distances."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from alpframe.extenders import AdaptiveLaplacianPyramid
from alpframe.kernels import GaussianKernel
from alpframe.registry import lookup
from alpframe.testing.common import check_copies, close, require, sample


def check_distance(distance: Any, X: Any = None, *, storable: bool = True) -> None:
    """Check that a distance is symmetric, zero between equal rows, and carries a pyramid.

    Parameters
    ----------
    distance : str, class, instance or function
    X : array, optional
        Rows that it is meant for, such as binary ones. By default they are positive numbers.
    storable : bool
        Whether a model that uses it must survive ``save`` and ``load``.
    """
    subject = f"The distance {getattr(distance, '__name__', distance)!r}"
    distance = lookup("distance", distance) if isinstance(distance, str) else distance
    distance = distance() if isinstance(distance, type) else distance
    X = sample()[0][:60] + 3 if X is None else np.array(X, dtype=float)
    given = X.copy()
    if hasattr(distance, "fit"):
        distance.fit(given)
    pairwise = getattr(distance, "pairwise", lambda A, B: cdist(A, B, distance))
    among, some = np.asarray(pairwise(given, given)), np.asarray(pairwise(given[1:2], given[:3]))
    require(np.array_equal(given, X), subject, "must not change its input")
    has_shape = among.shape == (len(X), len(X)) and some.shape == (1, 3)
    require(has_shape, subject, "must give an array of shape (len(A), len(B))")
    require(np.isfinite(among).all(), subject, "must be finite")
    require((among >= 0).all(), subject, "must never be negative")
    require(among.any(), subject, "must tell rows apart")
    require(among.diagonal().max() <= 1e-6 * among.max(), subject, "must be 0 between equal rows")
    require(close(among.T, among), subject, "must be symmetric")
    rule = "must give a pair one distance whatever rows come with it; learn from the rows in fit"
    require(np.allclose(some, among[1:2, :3], 0, 1e-6 * among.max()), subject, rule)
    pyramid = AdaptiveLaplacianPyramid(kernel=GaussianKernel(metric=distance)).fit(X, among[0])
    check_copies(pyramid, lambda model: model.predict(X), distance, storable)
