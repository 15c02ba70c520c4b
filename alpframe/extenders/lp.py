"""The plain Laplacian pyramid."""

from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.extenders.carried import Carrier
from alpframe.extenders.folds import make_folds
from alpframe.extenders.levels import FittedLevels, fit_levels
from alpframe.extenders.pure_pyramid import PurePyramid
from alpframe.extenders.pyramid import up_to
from alpframe.extenders.smoother import Smoother
from alpframe.extenders.weights import as_importance, weighted_rows
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Table


@register("extender", "lp")
class LaplacianPyramid(PurePyramid):
    """Laplacian pyramid that refines until it fits the training rows.

    It interpolates, noise included, unless ``tol`` or ``max_levels`` stops it.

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
        local_neighbors: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.tol = tol
        self.local_neighbors = local_neighbors
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1)
        check_number("tol", self.tol, at_least=0)

    def _fit(self, X: Table, y: Table, sample_weight: Table, holds_out: Any = False) -> Array:
        given, target = self._checked_input(X, y)
        points, rows, weights = weighted_rows(given, sample_weight, target)
        y, operator = self._learn_units(target[rows]), self._bind(points)
        smooth = Smoother(operator, "keep", as_importance(weights))
        if holds_out is not False:
            smooth = self._carrier(smooth, holds_out, given, target, rows)
        goal, carrier = self._goal(y, smooth.scored_weights), smooth

        def is_done(curve: Array) -> bool:
            return bool((curve < goal).any(axis=0).all())

        with thread_limit(self.n_jobs):
            fitted = fit_levels(
                smooth, smooth.start(y), self.sigma0, self.mu, self.max_levels, is_done
            )
            self.training_curve_ = self._scaled_back(fitted.curve)
            gains = self._gains(fitted, smooth.scored_weights)
            if self.local_neighbors is not None:  # its own errors say nothing about new rows
                folds = make_folds(None, points.X, y, seed=0)
                smooth = Smoother(operator, "keep", smooth.weights, folds)
                same_ladder = fitted.sigmas[0], self.mu, len(fitted.sigmas)
                fitted = fit_levels(smooth, smooth.start(y), *same_ladder, lambda curve: False)
        self._keep(smooth, fitted, gains)
        held_out = np.full(target.shape, np.nan)
        if isinstance(carrier, Carrier) and self.local_neighbors is None:
            held_out[rows] = self._predict_folds(carrier, fitted, given.X, rows)
        elif isinstance(carrier, Carrier):  # each fold needs folds of its own
            for trains, tests in zip(carrier.folds.trains.T, carrier.folds.tests.T, strict=True):
                train, test = rows[trains], rows[tests]
                X = given.X[:, train] if given.metric == "precomputed" else given.X
                model = clone(self).fit(X[train], target[train], carrier.scored_weights[trains])
                held_out[test] = model.predict(X[test])
        return held_out

    def _goal(self, y: Array, weights: Array) -> Array:
        mean = np.average(y, axis=0, weights=weights)
        deviation = np.sqrt(np.average((y - mean) ** 2, axis=0, weights=weights))
        return np.where(deviation > 0, self.tol * deviation, np.inf)

    def _gains(self, fitted: FittedLevels, weights: Array) -> Array:
        is_met = fitted.curve < self._goal(fitted.residuals[0], weights)
        is_met[-1] = True
        return up_to(is_met.argmax(axis=0), len(is_met))
