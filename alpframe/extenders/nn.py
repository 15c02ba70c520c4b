"""Nearest-neighbour averaging with k from exact leave-one-out."""

from typing import Self

import numpy as np

from alpframe.extenders.base import Extender
from alpframe.extenders.weights import weighted_rows
from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike, check_metric, usual_name
from alpframe.geometry.neighborhoods import Neighborhoods, merged_nodes, tie_end
from alpframe.geometry.order import canonical_order
from alpframe.geometry.scales import sample_rows
from alpframe.registry import register
from alpframe.runtime.compiled import compiled
from alpframe.runtime.params import check_number
from alpframe.runtime.progress import progress
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.threads import blocks, thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_SEARCH_RANGES = (50, 250)
_NEAR_THE_END = 0.8  # of the first range; a best k beyond it may only be the best so far
_SCORED_ROWS = 20_000  # they give the error to under 1 %
_BLOCK_ENTRIES = 2**20


@register("extender", "nn")
class NearestNeighborExtender(Extender):
    """Mean of the k nearest training rows, with k chosen by exact leave-one-out.

    Rows at the same distance share the last places.

    Parameters
    ----------
    n_neighbors : int or "auto"
        "auto" tries 1 to 50, and up to 250 if the best is near the end of that range.
    metric : str or callable
        As in :class:`GaussianKernel`.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    n_neighbors_ : int, or one per column of a 2-D target
    loocv_curve_ : array
        The leave-one-out RMSE for k = 1, 2, …, over at most 20,000 of the rows.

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
        metric: MetricLike = "euclidean",
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("n_neighbors", self.n_neighbors, at_least=1, whole=True, also=["auto"])
        check_metric(self.metric)

    def fit(self, X: Table, y: Table) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several."""
        self._fit(X, y)
        return self

    def _fit_held_out(self, X: Table, y: Table) -> Array:
        """Fit, and return the scored rows' leave-one-out predictions, else NaN: (rows, targets)."""
        rows = self._fit(X, y)
        scored = _scored_rows(self.points_, self.values_)
        with thread_limit(self.n_jobs):
            means = self._means(scored, is_own=True)
        held_out = np.full(self.values_.shape, np.nan)
        held_out[rows[scored]] = self._in_target_units(means).reshape(means.shape)
        return held_out

    def _fit(self, X: Table, y: Table) -> Array:
        """Fit, and return which of the caller's rows each of the points is."""
        points, y = self._checked_input(X, y)
        points, rows, _ = weighted_rows(points, None, y)
        self.values_ = self._learn_units(y[rows])
        with thread_limit(self.n_jobs):
            curve, counts = self._choose_counts(points)
        self.loocv_curve_ = self._scaled_back(curve)
        self.n_neighbors_ = self._per_target(counts)
        self.points_ = points
        return rows

    def distance_metric(self) -> MetricLike:
        return usual_name(self.metric)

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
            counts = first_minimum(curve) + 1
            if counts.max() < _NEAR_THE_END * most:
                break
        return curve, counts

    def _predict(self, X: Matrix) -> Array:
        return self._means(merged_nodes(self.points_).points.prepare(X))

    def _means(self, rows: Matrix, is_own: bool = False) -> Array:
        """Average around prepared rows, or around the training rows of these numbers."""
        nodes, counts = merged_nodes(self.points_), np.atleast_1d(self.n_neighbors_)
        totals = self.points_.remember(
            "totals", lambda: {k: nodes.totals(self.values_[:, counts == k]) for k in set(counts)}
        )
        out, most = np.empty((rows.shape[0], len(counts))), int(counts.max())
        for block in blocks(len(out), _BLOCK_ENTRIES // most):
            part = rows[block]
            for batch in nodes.around_own(most, part) if is_own else nodes.around(part, most):
                for k, columns in totals.items():
                    own = self.values_[part][:, counts == k] if is_own else None
                    means = nodes.average([nodes.narrowed(batch, int(k))], columns, own=own)
                    out[block][np.ix_(batch.queries, counts == k)] = means
        return out


def _scored_rows(points: Points, y: Array) -> Array:
    return canonical_order(points, y)[sample_rows(len(points), _SCORED_ROWS)]


def _loocv_curve(points: Points, y: Array, most: int) -> Array:
    nodes, most = merged_nodes(points), min(most, len(points) - 1)
    scored = _scored_rows(points, y)
    totals, squares = nodes.totals(y), np.zeros((most, y.shape[1]))
    for block in progress(blocks(len(scored), _BLOCK_ENTRIES // most), "blocks"):
        for batch in nodes.around_own(most, scored[block]):
            rows = scored[block][batch.queries]
            _add_squared_errors(batch, totals, nodes.of_row[rows], y[rows], squares)
    return np.sqrt(squares / len(scored))


@compiled
def _add_squared_errors(
    batch: Neighborhoods, totals: Array, own: Array, y: Array, squares: Array
) -> None:
    """Add each row's error for every k. Tied rows fill their places with their common mean."""
    running, tied = np.empty(y.shape[1]), np.empty(y.shape[1])
    for i in range(len(y)):
        running[:], k, start = 0, 0, 0
        while k < len(squares) and start < batch.nodes.shape[1]:
            tied[:], count, end = 0, 0, tie_end(batch.squared[i], start)
            for j in range(start, end):
                node, count = batch.nodes[i, j], count + int(batch.counts[i, j])
                for c in range(len(tied)):
                    tied[c] += totals[node, c] - y[i, c] if node == own[i] else totals[node, c]
            for place in range(k, min(k + count, len(squares))):
                for c in range(len(tied)):
                    running[c] += tied[c] / count
                    squares[place, c] += (running[c] / (place + 1) - y[i, c]) ** 2
            k, start = k + count, end
