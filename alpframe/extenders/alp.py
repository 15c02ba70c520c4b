"""The auto-adaptive Laplacian pyramid of Fernández, Rabin, Fishelov and Dorronsoro."""

from typing import Any, Literal

import numpy as np

from alpframe.extenders.carried import Carrier
from alpframe.extenders.ladder import has_passed_minimum
from alpframe.extenders.levels import FittedLevels, fit_levels
from alpframe.extenders.pure_pyramid import PurePyramid
from alpframe.extenders.pyramid import up_to
from alpframe.extenders.smoother import Smoother
from alpframe.extenders.weights import as_counts_if_whole, weighted_rows
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_number
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Table


@register("extender", "alp")
class AdaptiveLaplacianPyramid(PurePyramid):
    """Laplacian pyramid that picks its resolution from a free leave-one-out estimate.

    No point takes part in its own average, so the training error estimates the leave-one-out
    error, and the model ends at the level where that is least (Algorithm 1 of arXiv:1311.6594).

    Parameters
    ----------
    kernel : Kernel or str
    sigma0 : float or "auto"
        Scale of level 1, in exp(−d²/σ²). "auto" is the data's diameter, or the typical radius of
        a neighbourhood for the knn kernel.
    mu : float
        Factor by which σ shrinks from level to level.
    max_levels : int, optional
        The ladder also ends once the error has clearly passed its minimum.
    diagonal : {"exclude", "paper"}
        "exclude" removes a point and then normalises its weights. "paper" normalises first, as
        the published algorithm does; on real data that is often far worse.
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
    loocv_curve_ : array
        The estimated leave-one-out RMSE after each of them.

    Examples
    --------
    >>> import numpy as np
    >>> from alpframe import AdaptiveLaplacianPyramid
    >>> X = np.linspace(0, 6, 200)[:, None]
    >>> y = np.sin(X[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 200)
    >>> AdaptiveLaplacianPyramid().fit(X, y).predict([[np.pi / 2]]).round(1)
    array([1.])
    """

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma0: float | str = "auto",
        mu: float = 2.0,
        max_levels: int | None = None,
        diagonal: Literal["exclude", "paper"] = "exclude",
        local_neighbors: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.diagonal = diagonal
        self.local_neighbors = local_neighbors
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1)
        check_choice("diagonal", self.diagonal, ["exclude", "paper"])

    def _fit(self, X: Table, y: Table, sample_weight: Table, holds_out: Any = False) -> Array:
        given, target = self._checked_input(X, y)
        points, rows, weights = weighted_rows(given, sample_weight, target)
        # The paper's rows sum to less than one, so there an offset would change the result.
        y = self._learn_units(target[rows], centre=self.diagonal == "exclude")
        smooth = Smoother(self._bind(points), self.diagonal, as_counts_if_whole(weights))
        # The paper's diagonal, counted copies and local levels make the errors unlike a new row's.
        is_whole_row = smooth.weights is None or smooth.weights.max() <= 1
        is_honest = self.diagonal == "exclude" and self.local_neighbors is None and is_whole_row
        if holds_out is not False and not (holds_out is None and is_honest):
            smooth = self._carrier(smooth, holds_out, given, target, rows)

        def is_done(curve: Array) -> bool:
            is_global = self.local_neighbors is None
            return is_global and has_passed_minimum(curve, self.mu, smooth.own_share, len(y))

        with thread_limit(self.n_jobs):
            fitted = fit_levels(
                smooth, smooth.start(y), self.sigma0, self.mu, self.max_levels, is_done
            )
        self.loocv_curve_ = self._scaled_back(fitted.curve)
        self._keep(smooth, fitted, self._gains(fitted, smooth.scored_weights))
        held_out = np.full(target.shape, np.nan)
        if isinstance(smooth, Carrier):
            held_out[rows] = self._predict_folds(smooth, fitted, given.X, rows)
        else:
            errors = [fitted.errors[at][:, t] for t, at in enumerate(first_minimum(fitted.curve))]
            held_out[rows] = self._in_target_units(y - np.column_stack(errors))
        return held_out

    def _gains(self, fitted: FittedLevels, weights: Array) -> Array:
        return up_to(first_minimum(fitted.curve), len(fitted.curve))
