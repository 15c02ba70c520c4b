"""The plain Laplacian pyramid."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from alpframe.extenders.level_folds import USUAL_FOLDS, TrainingRows
from alpframe.extenders.level_pass import LevelPass
from alpframe.extenders.levels import fit_levels
from alpframe.extenders.pure_pyramid import PurePyramid
from alpframe.extenders.smoother import Diagonal
from alpframe.extenders.smoothers.checked import CheckedSmoother
from alpframe.extenders.weights import as_importance
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix

_ENOUGH_TESTS = 2000  # they give a curve to about 2 %


@register("extender", "lp")
class LaplacianPyramid(PurePyramid):
    """Laplacian pyramid that refines until it fits the training rows.

    It interpolates, noise included, unless ``cv``, ``tol`` or ``max_levels`` stops it.

    Parameters
    ----------
    kernel : Kernel or str
    sigma0 : float or "auto"
        Scale of level 1, in exp(−d²/σ²). "auto" is the data's diameter, or the typical radius of
        a neighbourhood for the knn kernel.
    mu : float
        Factor by which σ shrinks from level to level.
    max_levels : int, optional
        By default the ladder ends at the data's resolution.
    tol : float
        Stop once the training RMSE is below this share of the target's deviation.
    smoother : str or smoother
        What a level makes of the residuals around a row: "average", "local_linear" or a plugin.
    stop : str or callable
        Weighs the levels by their held-out errors: "minimum", "first_rise", "one_se", "stack" or
        a plugin. "auto" is the minimum if ``cv`` is given, and else goes by ``tol``.
    sigmas : list of float, or a function of the training rows, optional
        Falling scales, in place of ``sigma0`` and ``mu``. A model with a function cannot be saved.
    cv : "exact", int, scikit-learn splitter or (train, test) pairs, optional
        Where the held-out errors come from. "exact" leaves out each row or group in turn, in
        O(N³) time. By default there are none, or ten folds if ``stop`` needs them.
    local_neighbors : int, optional
        Choose the level for each query, from the held-out errors of this many training rows around
        it. For data whose detail or density varies; 50 is a good start.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    n_levels_ : int, or one per column of a 2-D target
    sigmas_ : array
        The scale of every level tried.
    training_curve_ : array
        The training RMSE after each of them.
    loocv_curve_, held_out_kind_
        The held-out RMSE likewise, if the fit had folds, and which those were.

    Examples
    --------
    >>> from alpframe import LaplacianPyramid
    >>> model = LaplacianPyramid().fit([[0], [1], [2], [3]], [0, 1, 4, 9])
    >>> model.predict([[2]]).round(2)
    array([4.])
    """

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma0: float | str = "auto",
        mu: float = 2.0,
        max_levels: int | None = None,
        tol: float = 1e-3,
        smoother: Any = "average",
        stop: Any = "auto",
        sigmas: Sequence[float] | Callable[[Matrix], Sequence[float]] | None = None,
        cv: Any = None,
        local_neighbors: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.tol = tol
        self.smoother = smoother
        self.stop = stop
        self.sigmas = sigmas
        self.cv = cv
        self.local_neighbors = local_neighbors
        self.n_jobs = n_jobs

    @property
    def holds_out_for_free(self) -> bool:
        """Whether ``fit_held_out`` takes no longer than ``fit``. Without ``cv``, it adds folds."""
        return self.cv is not None

    def check_params(self) -> None:
        super().check_params()
        check_number("tol", self.tol, at_least=0)

    def held_out_curve(self) -> tuple[Array, str]:
        """Cross-validate the fitted levels. Return the RMSE after each, and the kind of folds.

        A run calls this where the fit held no rows out. Of a large table only some folds are used.
        """
        check_is_fitted(self)
        y = self.residuals_[0]
        table = TrainingRows(self.points_.X, y, self.groups_, np.arange(len(y)))
        folds = table.folds(USUAL_FOLDS)
        kind, sizes = table.kind(None, folds), folds.tests.sum(axis=0)
        if not (is_needed := sizes.cumsum() - sizes < _ENOUGH_TESTS).all():
            folds, kind = folds.tested_only_on(is_needed), f"{is_needed.sum()} of {kind}"
        parts = CheckedSmoother(self.smoother_), self._diagonal(), self.weights_, folds
        with thread_limit(self.n_jobs):
            level = LevelPass(self.kernel_, self.points_, *parts)
            fitted = fit_levels(
                level, level.start(y), self.sigmas_, self.mu_, None, lambda _: False
            )
        return self._scaled_back(fitted.curve), kind

    def _diagonal(self) -> Diagonal:
        return "keep"

    def _in_rows(self, weights: Array | None) -> Array | None:
        return as_importance(weights)

    def _goal(self, y: Array, weights: Array) -> Array:
        mean = np.average(y, axis=0, weights=weights)
        deviation = np.sqrt(np.average((y - mean) ** 2, axis=0, weights=weights))
        return np.where(deviation > 0, self.tol * deviation, np.inf)
