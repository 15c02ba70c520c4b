"""The auto-adaptive Laplacian pyramid of Fernández, Rabin, Fishelov and Dorronsoro."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from alpframe.extenders.pure_pyramid import PurePyramid
from alpframe.extenders.smoother import Diagonal
from alpframe.extenders.weights import as_counts_if_whole
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_choice
from alpframe.runtime.types import Array, Matrix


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
        the published algorithm does; on real data that is often far worse. That algorithm also
        has ``stop="first_rise"``.
    smoother : str or smoother
        What a level makes of the residuals around a row: "average", "local_linear" or a plugin.
    stop : str or callable
        Weighs the levels by their held-out errors: "minimum", "first_rise", "one_se", "stack" or
        a plugin. "auto" is the minimum.
    sigmas : list of float, or a function of the training rows, optional
        Falling scales, in place of ``sigma0`` and ``mu``. A model with a function cannot be saved.
    cv : "diagonal", "exact", int, scikit-learn splitter or (train, test) pairs, optional
        Where the held-out errors come from. "exact" leaves out each row or group in turn, in
        O(N³) time. By default the diagonal, or ten folds if there are groups or the smoother
        cannot leave a row out.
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
        The held-out RMSE after each of them.
    held_out_kind_ : str
        Where that comes from, such as "diagonal" or "10 folds, by group".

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
        self.diagonal = diagonal
        self.smoother = smoother
        self.stop = stop
        self.sigmas = sigmas
        self.cv = cv
        self.local_neighbors = local_neighbors
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_choice("diagonal", self.diagonal, ["exclude", "paper"])

    def _diagonal(self) -> Diagonal:
        return self.diagonal

    def _in_rows(self, weights: Array | None) -> Array | None:
        return as_counts_if_whole(weights)
