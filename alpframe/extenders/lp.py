"""The plain Laplacian pyramid."""

from typing import Self

import numpy as np

from alpframe.extenders.pyramid import Pyramid, up_to
from alpframe.extenders.smoother import Smoother
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Table


@register("extender", "lp")
class LaplacianPyramid(Pyramid):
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
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.tol = tol
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1)
        check_number("tol", self.tol, at_least=0)

    def fit(self, X: Table, y: Table) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several."""
        points, y = self._checked_input(X, y)
        y = self._learn_units(y)
        smooth = Smoother(self._bind(points), "keep")
        # A constant target is met at once, whatever the tolerance.
        goal = np.where(y.any(axis=0), self.tol * y.std(axis=0), np.inf)

        def is_done(curve: Array) -> bool:
            return bool((curve < goal).any(axis=0).all())

        with thread_limit(self.n_jobs):
            descent = self._descend(smooth, y, self.mu, is_done)
        self.training_curve_ = self._scaled_back(descent.curve)
        is_met = descent.curve < goal
        is_met[-1] = True
        self._keep(smooth, descent, up_to(is_met.argmax(axis=0), len(is_met)))
        return self
