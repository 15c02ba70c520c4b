"""Nearest-neighbour averaging with k from exact leave-one-out."""

from typing import Self

import numpy as np

from alpframe.extenders.base import Extender
from alpframe.extenders.ladder import best_levels
from alpframe.geometry import METRICS, Points
from alpframe.geometry.neighbors import nearest, without_self
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_number
from alpframe.runtime.progress import progress
from alpframe.runtime.threads import blocks, thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_SEARCH_RANGES = (50, 250)


@register("extender", "nn")
class NearestNeighborExtender(Extender):
    """Mean of the k nearest training rows, with k chosen by exact leave-one-out.

    Parameters
    ----------
    n_neighbors : int or "auto"
        "auto" tries 1 to 50, and up to 250 if the best is near the end of that range.
    metric : str
        As in :class:`GaussianKernel`.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    n_neighbors_ : int, or one per column of a 2-D target
    loocv_curve_ : array
        The leave-one-out RMSE for k = 1, 2, …

    Examples
    --------
    >>> from alpframe import NearestNeighborExtender
    >>> model = NearestNeighborExtender(n_neighbors=2).fit([[0], [1], [5]], [0, 1, 5])
    >>> model.predict([[0.4]])
    array([0.5])
    """

    def __init__(
        self,
        *,
        n_neighbors: int | str = "auto",
        metric: str = "euclidean",
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("n_neighbors", self.n_neighbors, at_least=1, whole=True, also=["auto"])
        check_choice("metric", self.metric, METRICS)

    def fit(self, X: Table, y: Table) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several."""
        points, y = self._checked_input(X, y)
        self.values_ = self._learn_units(y)
        with thread_limit(self.n_jobs):
            curve, counts = self._choose_counts(points)
        self.loocv_curve_ = self._scaled_back(curve)
        self.n_neighbors_ = self._per_target(counts)
        self.points_ = points
        return self

    def _metric(self) -> str:
        return self.metric

    def _choose_counts(self, points: Points) -> tuple[Array, Array]:
        if self.n_neighbors != "auto":
            k = int(self.n_neighbors)
            if k > len(points):
                raise ValueError(
                    f"n_neighbors={k} exceeds the {len(points)} training rows. Lower it."
                )
            return _loocv_curve(points, self.values_, k), np.full(self.values_.shape[1], k)
        for most in _SEARCH_RANGES:
            curve = _loocv_curve(points, self.values_, most)
            counts = best_levels(curve) + 1
            if counts.max() < 0.8 * most:
                break
        return curve, counts

    def _predict(self, X: Matrix) -> Array:
        counts = np.atleast_1d(self.n_neighbors_)
        indices = nearest(self.points_, self.points_.prepare(X), int(counts.max())).indices
        means = [self.values_[indices[:, :k], c].mean(axis=1) for c, k in enumerate(counts)]
        return np.column_stack(means)


def _loocv_curve(points: Points, y: Array, most: int) -> Array:
    most = min(most, len(points) - 1)
    counts = np.arange(1, most + 1)[:, None]
    squares = np.zeros((most, y.shape[1]))
    rows = np.arange(len(points))
    for block in progress(blocks(len(points), 2**22 // (most * y.shape[1])), "blocks"):
        others = without_self(nearest(points, points.rows[block], most + 1), rows[block])
        means = np.cumsum(y[others.indices], axis=1) / counts
        squares += np.sum((means - y[block, None]) ** 2, axis=0)
    return np.sqrt(squares / len(points))
