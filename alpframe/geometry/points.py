"""Training rows under a metric: the only place that knows how a distance is computed."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import row_norms

from alpframe.geometry import distances, sparse_rows
from alpframe.geometry.distinct import Distinct, distinct_rows
from alpframe.geometry.metrics import (
    ANGULAR,
    BOOLEAN,
    CUSTOM,
    WHITENED,
    WITH_COORDINATES,
    pairwise_of,
    whitened,
)
from alpframe.geometry.sparse_rows import densify
from alpframe.runtime.memory import available_bytes
from alpframe.runtime.rounding import varying
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

Built = TypeVar("Built")

EVERY = slice(None)

_CACHE_BYTES = 2**30  # for all distances during a fit
_SPARSE_SHARE = 0.1  # of entries; above it dense products are quicker
_CENTRE_ROWS = 64  # any point amid the rows keeps the products' digits
_BLOCK_FLOATS = 2**17
_FARTHEST = 1e145  # squares of anything beyond would overflow
_PARALLEL = 1e-28  # a squared chord below this is rounding
_STAY_SPARSE = ("euclidean", "sqeuclidean", "manhattan", "cosine", "jaccard")


class Points:
    """Rows ``X``, (points, features), and the metric between them.

    What is cheap to derive is rebuilt on demand, not stored.

    With ``metric="precomputed"`` a row holds distances to the training rows, and ``columns`` says
    which of a query's entries belong to these points. ``index`` holds the arrays that an
    approximate neighbour search left for later queries. ``distance`` is what the metric learnt, or
    the user's own function or object.
    """

    def __init__(
        self,
        X: Matrix,
        metric: str = "euclidean",
        columns: Array | None = None,
        index: dict[str, Any] | None = None,
        distance: Any = None,
    ) -> None:
        self.X = X
        self.metric = metric
        self.columns = columns
        self.index = index
        self.distance = distance
        self.search_name: str | None = None
        """The neighbour search that has been used on them, if any."""
        self.lender: Points | None = None
        """Points whose index and graph these use, should both have the same rows."""
        self._merged_index: dict[str, Any] | None = None
        self._kept: Array | None = None
        self._built: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        stored = ("X", "metric", "columns", "index", "distance")
        merged = vars(self).get("_without_copies")
        index = self._merged_index if merged is None else merged.index
        derived = {"_merged_index": index, "search_name": self.search_used}
        return {name: getattr(self, name) for name in stored} | derived

    def __setstate__(self, state: dict[str, Any]) -> None:
        Points.__init__(self, state["X"])
        vars(self).update(state)

    def __len__(self) -> int:
        return self.X.shape[0]

    def take(self, indices: Array) -> "Points":
        """Return a subset of the points that accepts the same queries."""
        subset = type(self)(self.X[indices], self.metric, distance=self.distance)
        subset.lender = self.lender
        if self.metric == "precomputed":
            subset.columns = indices if self.columns is None else self.columns[indices]
        return subset

    def remember(self, key: Hashable, build: Callable[[], Built], source: Any = None) -> Built:
        """Build something once, and again only if ``source`` is another object than last time.

        Whatever a prediction needs of the whole table is kept this way, so ``source`` is a fitted
        array that nothing writes to.
        """
        kept = self._built.get(key)
        if kept is None or kept[0] is not source:
            kept = self._built[key] = source, build()
        return kept[1]

    @cached_property
    def distinct(self) -> Distinct:
        """The distinct rows, in their canonical order."""
        return distinct_rows(self.X, self.varying_columns, self.metric == "precomputed")

    @cached_property
    def varying_columns(self) -> Array:
        """Whether each column of ``X`` has more than one value: (features,)."""
        return varying(self.X, exactly=True)

    @property
    def merged(self) -> "Points":
        """The distinct rows as points, or these very points if no row repeats."""
        return self if len(self.distinct.rows) == len(self) else self._without_copies

    @cached_property
    def _without_copies(self) -> "Points":
        merged = self.take(self.distinct.rows)
        # Both must take the same prepared rows, though the copies may be the emptier ones.
        merged.is_sparse = self.is_sparse
        merged.index = None if self.is_sparse else self._merged_index
        if self.has_coordinates:
            merged._centre = self._centre
        return merged

    @property
    def search_used(self) -> str | None:
        """The neighbour search that has been used on the distinct rows, or else on all."""
        return getattr(vars(self).get("_without_copies"), "search_name", None) or self.search_name

    @property
    def has_coordinates(self) -> bool:
        """Whether distances rise with the Euclidean or Manhattan distance between ``rows``."""
        return self.metric in WITH_COORDINATES

    @cached_property
    def is_sparse(self) -> bool:
        """Whether the rows are sparse enough to be worth keeping so."""
        return (
            sparse.issparse(self.X)
            and self.metric in _STAY_SPARSE
            and self.X.shape[1] > distances.DIRECT_FEATURES
            and self.X.nnz < _SPARSE_SHARE * self.X.shape[0] * self.X.shape[1]
        )

    @property
    def is_scannable(self) -> bool:
        """Whether the rows are dense coordinates, which the searches by matrix products need."""
        return self.has_coordinates and not self.is_sparse

    @property
    def is_low_dimensional(self) -> bool:
        """Whether distances are so cheap that keeping them would gain nothing."""
        return self.has_coordinates and self.X.shape[1] <= distances.DIRECT_FEATURES

    @cached_property
    def rows(self) -> Matrix:
        """The training rows as :meth:`prepare` gives them."""
        return self.prepare(self.X)

    @cached_property
    def by_feature(self) -> Array:
        """The transposed rows, which vectorise across points."""
        return np.ascontiguousarray(self.rows.T)

    def prepare(self, X: Matrix) -> Matrix:
        """Bring rows into the form that :meth:`squared` takes."""
        if self.metric == "precomputed":
            return X if self.columns is None else X[:, self.columns]
        X = sparse.csr_matrix(X) if self.is_sparse else densify(X)
        if self.metric in ANGULAR:
            return _unit_rows(X, self.metric)
        if not self.has_coordinates:
            return (X != 0).astype(np.float64) if self.metric in BOOLEAN else X
        farthest = _FARTHEST**0.5 if self.metric == "sqeuclidean" else _FARTHEST
        if self.is_sparse:
            centred = sparse_rows.shifted(X, self._centre)
            np.clip(centred.data, -farthest, farthest, out=centred.data)
            return centred
        centred = np.subtract(X, self._centre, order="C")
        if self.metric in WHITENED:
            centred = whitened(np.clip(centred, -_FARTHEST, _FARTHEST), self.distance)
        return np.clip(centred, -farthest, farthest, out=centred)

    def squared(self, rows: Matrix, to: slice = EVERY) -> Array:
        """Return squared distances from prepared rows to a run of the points, in a new array."""
        start, stop, _ = to.indices(len(self))
        if self.metric == "precomputed":
            return np.square(np.minimum(rows[:, to], _FARTHEST), order="C")
        if not self.has_coordinates:
            pairwise = pairwise_of(self.distance if self.metric == CUSTOM else self.metric)
            return np.square(np.minimum(pairwise(rows, self.rows[to]), _FARTHEST), order="C")
        if self.is_sparse:
            return self._sparse_squared(rows, to)
        if self.metric == "manhattan":
            return distances.manhattan(rows, self.by_feature, start, stop)
        if self.is_low_dimensional:
            return self.from_chords(distances.euclidean(rows, self.by_feature, start, stop))
        others = self.rows[to]
        out = rows @ others.T
        distances.products_to_squared(out, rows, others, self._norms[to])
        return self.from_chords(out)

    def squared_among(self, rows: slice | Array, to: slice = EVERY) -> Array:
        """Return a new array of squared distances between training rows."""
        if self._kept is not None:
            return self._kept[rows, to].copy()
        return self.squared(self.rows[rows], to)

    def squared_matrix(self) -> Array:
        """Return a new N × N array of squared distances."""
        if self._kept is not None or not (self.is_low_dimensional or self.metric == "manhattan"):
            return self.squared_among(EVERY)  # one symmetric product does half the work
        out = np.empty((len(self), len(self)))

        def fill(block: slice) -> None:
            out[block] = self.squared_among(block)

        run_threaded(fill, self.row_blocks(len(self)))
        return out

    def from_chords(self, squared: Array) -> Array:
        """Convert squared Euclidean distances of prepared rows to the metric's, in place."""
        if self.metric in ANGULAR:  # 1 − cos θ is half the squared chord
            squared *= squared > _PARALLEL
            squared *= 0.5
        if self.metric in (*ANGULAR, "sqeuclidean"):
            squared *= squared
        return squared

    def row_blocks(self, n_rows: int, at_least: int = 1) -> list[slice]:
        """Cut rows into blocks whose distances to all points are a cheap working set."""
        wanted = max(at_least, 1 if self.is_low_dimensional else 256)
        size = max(_BLOCK_FLOATS // len(self), min(wanted, 2**24 // len(self)))
        return blocks(n_rows, size)

    @contextmanager
    def keeping_distances(self) -> Iterator[None]:
        """Compute costly distances once for the length of a fit, if they fit the budget."""
        worthwhile = not self.is_low_dimensional and self.metric != "precomputed"
        if worthwhile and 8 * len(self) ** 2 <= min(_CACHE_BYTES, available_bytes() // 4):
            self._kept = self.squared_matrix()
        try:
            yield
        finally:
            self._kept = None

    @cached_property
    def _centre(self) -> Array:
        # A median, because one wild row would drag a mean away from all the others.
        sample = self.X[:: max(1, len(self) // _CENTRE_ROWS)]
        if not self.is_sparse:
            return np.median(densify(sample), axis=0)
        centre = np.zeros(sample.shape[1])
        is_filled = 2 * np.bincount(sample.indices, minlength=len(centre)) >= sample.shape[0]
        centre[is_filled] = np.median(densify(sample[:, is_filled]), axis=0)
        return centre

    @cached_property
    def _norms(self) -> Array:
        return row_norms(self.rows, squared=True)

    def _sparse_squared(self, rows: Matrix, to: slice) -> Array:
        others = self.rows if to == EVERY else self.rows[to]
        if self.metric == "manhattan":
            return sparse_rows.manhattan(rows, others)
        products = self._sparse_products(rows, others)
        return self.from_chords(sparse_rows.euclidean(products, rows, others, self._norms[to]))

    def _sparse_products(self, rows: Matrix, others: Matrix) -> Array:
        columns = self.remember("columns", others.T.tocsr) if others is self.rows else others.T
        return (rows @ columns).toarray()


def _unit_rows(X: Matrix, metric: str) -> Matrix:
    if metric == "correlation":
        X = X - X.mean(axis=1, keepdims=True)
    largest = np.ravel(densify(abs(X).max(axis=1)))
    unit = normalize(sparse.diags(1 / largest) @ X)  # scaled first, so that no square overflows
    return unit if sparse.issparse(unit) else np.ascontiguousarray(unit)
