"""The conformance checks for a pyramid's smoother and stopping rule."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.metrics import r2_score

from alpframe.extenders import AdaptiveLaplacianPyramid, LaplacianPyramid
from alpframe.extenders.stops.checked import CheckedStop
from alpframe.registry import lookup
from alpframe.testing.common import check_copies, close, instance, require, sample


def check_smoother(smoother: Any, *, storable: bool = True) -> None:
    """Check that a smoother carries a pyramid, on several targets and far from the data too.

    Parameters
    ----------
    smoother : str, class or instance
    storable : bool
        Whether a model that uses it must survive ``save`` and ``load``.
    """
    smoother = instance("smoother", smoother)
    X, y, X_new, y_new = sample()
    with _as_assertion():
        pyramid = AdaptiveLaplacianPyramid(smoother=smoother).fit(X, y)
        score = r2_score(y_new, predictions := pyramid.predict(X_new))
        require(
            score > 0.8, smoother, f"must let a pyramid fit a smooth function; R² is {score:.2f}"
        )
        alone = np.concatenate([pyramid.predict(X_new[[row]]) for row in range(3)])
        require(close(alone, predictions[:3]), smoother, "must estimate each row on its own")
        far = np.abs(pyramid.predict(X_new + 1e6)).max()
        require(far < 1e7 * np.abs(y).max(), smoother, "must cope with far points")
        # This one goes on until a single row has all the weight.
        both = LaplacianPyramid(smoother=smoother, tol=0).fit(X, np.c_[y, X[:, 1]])
        score = r2_score(np.c_[y_new, X_new[:, 1]], both.predict(X_new))
        require(score > 0.8, smoother, f"must keep several targets apart; R² is {score:.2f}")
    check_copies(pyramid, lambda model: model.predict(X_new), smoother, storable)


def check_stop(stop: Any, *, storable: bool = True) -> None:
    """Check that a stopping rule weighs the levels of any curve, and lets a pyramid fit.

    Parameters
    ----------
    stop : str, function, class or instance
    storable : bool
        Whether a model that uses it must survive ``save`` and ``load``.
    """
    stop = lookup("stop", stop) if isinstance(stop, str) else stop
    if hasattr(stop, "get_params"):
        stop = instance("stop", stop)
    X, y, X_new, y_new = sample()
    errors = np.random.default_rng(0).normal(size=(1, 50, 1))
    with _as_assertion():
        rule = CheckedStop(stop)
        for curve in [1.0], [0.0] * 4, [1.0] * 4, [8, 4, 2, 1], [1, 2, 4, 8], [4, 1, 2, 8]:
            given = np.reshape(curve, (-1, 1, 1)) * errors, np.ones(50)
            is_steady = np.array_equal(rule.gains(*given), rule.gains(*given))
            require(is_steady, stop, "must give the same weights for the same errors")
        pyramid = AdaptiveLaplacianPyramid(stop=stop).fit(X, y)
    score = r2_score(y_new, pyramid.predict(X_new))
    require(score > 0.8, stop, f"must let a pyramid fit a smooth function; R² is {score:.2f}")
    check_copies(pyramid, lambda model: model.predict(X_new), stop, storable)


@contextmanager
def _as_assertion() -> Iterator[None]:
    """The pyramid's own checks of its parts already name the broken rule."""
    try:
        yield
    except ValueError as error:
        raise AssertionError(str(error)) from error
