"""Nearest-neighbour averaging with k from exact leave-one-out."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import check_consistent_length

from alpframe.extenders.base import Extender
from alpframe.extenders.folds import Folds, make_folds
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
_GROUP_FOLDS = 10  # each lacks too few rows to move the best k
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

    def fit(self, X: Table, y: Table, groups: Table = None) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several.

        With ``groups``, k is chosen on folds that hold out whole groups.
        """
        self._fit(X, y, groups)
        return self

    def fit_held_out(self, X: Table, y: Table, folds: Any = None, groups: Table = None) -> Array:
        """Fit, and return each row's mean of k neighbours that its fold leaves, or NaN.

        Without ``folds`` or ``groups`` a row is left out alone, and at most 20,000 are tested.
        """
        given, y, rows, own = self._fit(X, y, groups)
        if folds is not None:
            own = make_folds(folds, given.X, y, 0, groups, rows=rows).checked()
        held_out, counts = np.full(self.values_.shape, np.nan), np.atleast_1d(self.n_neighbors_)
        with thread_limit(self.n_jobs):
            for part in _tests(self.points_, self.values_, own):
                held_out[rows[part.rows]] = part.means(counts)
        return self._in_target_units(held_out)

    def _fit(self, X: Table, y: Table, groups: Table) -> tuple[Points, Array, Array, Folds | None]:
        """Fit. Return the input, which of its rows each of the points is, and the groups' folds."""
        given, y = self._checked_input(X, y)
        check_consistent_length(y, groups)
        (points, rows, _), folds = weighted_rows(given, None, y), None
        if groups is not None and len(np.unique(groups)) > 1:
            folds = make_folds(_GROUP_FOLDS, given.X, y, 0, groups, rows=rows)
        self.values_ = self._learn_units(y[rows])
        with thread_limit(self.n_jobs):
            curve, counts = self._choose_counts(points, folds)
        self.loocv_curve_ = self._scaled_back(curve)
        self.n_neighbors_ = self._per_target(counts)
        self._keep_groups(groups, rows)
        self.points_ = points
        return given, y, rows, folds

    def distance_metric(self) -> MetricLike:
        return usual_name(self.metric)

    def _choose_counts(self, points: Points, folds: Folds | None) -> tuple[Array, Array]:
        tests = _tests(points, self.values_, folds)
        if self.n_neighbors != "auto":
            k = int(self.n_neighbors)
            if k > len(points):
                raise ValueError(
                    f"n_neighbors={k} exceeds the {len(points)} training rows. Lower it."
                )
            return _error_curve(tests, k), np.full(self.values_.shape[1], k)
        for most in _SEARCH_RANGES:
            curve = _error_curve(tests, most)
            counts = first_minimum(curve) + 1
            if counts.max() < _NEAR_THE_END * most:
                break
        return curve, counts

    def _predict(self, X: Matrix) -> Array:
        queries = _Queries(self.points_, self.values_, merged_nodes(self.points_).points.prepare(X))
        return queries.means(np.atleast_1d(self.n_neighbors_))


class _Queries(NamedTuple):
    """Rows to predict from some training points and their values."""

    points: Points
    values: Array
    prepared: Matrix | None
    """None if they are training rows, each of which is left out of its own mean."""
    rows: Array = np.arange(0)
    """Of held-out rows: their numbers among all training rows, and below their targets."""
    y: Array = np.empty(0)

    def around(self, k: int) -> Iterator[tuple[Array, Neighborhoods]]:
        """Yield the places among the queries, and the neighbourhoods, of each batch."""
        nodes = merged_nodes(self.points)
        for block in progress(blocks(self.count_rows(), _BLOCK_ENTRIES // k), "blocks"):
            if self.prepared is None:
                batches = nodes.around_own(k, self.rows[block])
            else:
                batches = nodes.around(self.prepared[block], k)
            yield from ((block.start + batch.queries, batch) for batch in batches)

    def count_rows(self) -> int:
        return len(self.rows) if self.prepared is None else self.prepared.shape[0]

    def means(self, counts: Array) -> Array:
        """Average each target over its count of neighbours: (queries, targets)."""
        nodes, counts = merged_nodes(self.points), np.minimum(counts, len(self.points))
        totals = self.points.remember(
            "totals", lambda: {k: nodes.totals(self.values[:, counts == k]) for k in set(counts)}
        )
        out = np.empty((self.count_rows(), len(counts)))
        for places, batch in self.around(int(counts.max())):
            batch = batch._replace(queries=np.arange(len(places)))
            for k, columns in totals.items():
                own = self.y[places][:, counts == k] if self.prepared is None else None
                means = nodes.average([nodes.narrowed(batch, int(k))], columns, own=own)
                out[np.ix_(places, counts == k)] = means
        return out


def _tests(points: Points, y: Array, folds: Folds | None) -> list[_Queries]:
    """Return the held-out rows of each fold, or those that are left out one by one."""
    if folds is None:
        rows = canonical_order(points, y)[sample_rows(len(points), _SCORED_ROWS)]
        return [_Queries(points, y, None, rows, y[rows])]
    tests = []
    for train, test in folds.pairs():
        training = points.take(train)
        prepared = merged_nodes(training).points.prepare(points.X[test])
        tests.append(_Queries(training, y[train], prepared, test, y[test]))
    return tests


def _error_curve(tests: list[_Queries], most: int) -> Array:
    """Return the held-out RMSE for k = 1, 2, …: (counts, targets)."""
    most = min(most, *(len(each.points) - (each.prepared is None) for each in tests))
    squares = np.zeros((most, tests[0].y.shape[1]))
    for each in tests:
        nodes = merged_nodes(each.points)
        own = nodes.of_row[each.rows] if each.prepared is None else np.full(len(each.rows), -1)
        totals = nodes.totals(each.values)
        for places, batch in each.around(most):
            _add_squared_errors(batch, totals, own[places], each.y[places], squares)
    return np.sqrt(squares / sum(len(each.rows) for each in tests))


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
