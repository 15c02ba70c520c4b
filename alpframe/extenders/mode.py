"""Place a row on a map at a mode of its neighbours' density, which mean shift finds.

The density has a bandwidth for each neighbour (Comaniciu, Ramesh and Meer, "The variable bandwidth
mean shift and data-driven scale selection", 2001). The neighbours have the inverse-distance weights
of Shepard, "A two-dimensional interpolation function for irregularly-spaced data" (1968).
"""

from itertools import product
from typing import Self

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_consistent_length

from alpframe.extenders.base import Extender
from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike, check_metric, usual_name
from alpframe.geometry.neighbors import Neighbors, build_index, nearest, without_self
from alpframe.geometry.scales import sample_rows
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_number
from alpframe.runtime.rounding import TIE
from alpframe.runtime.threads import blocks, map_threaded, thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_NEIGHBORHOOD = 15  # UMAP's and scanpy's default, and what ``recall`` is scored on
_TRIAL_ROWS = 1500  # they give recall to about 0.005
# Over each range, recall in ``experiments.sensitivity mode`` moves by at most 0.005.
_COUNTS = (5, 10, 15, 25)  # tried for n_neighbors; up to 50
_WIDTHS = (0.7, 1.0, 1.5)  # tried for width; up to 3 gains little, and blurs neighbouring islands
_STEPS = 10  # of mean shift; 3 to 30
_SHEPARD_POWER = 4  # of the distance; 2 to 6
_PULL_TAPER = 0.3  # a power that flattens the taper, as on an island far neighbours count; 0.1 to 1


@register("extender", "mode")
class ModeExtender(Extender):
    """Places a row where its neighbours gather on a map, not in the sea between their islands.

    The target's columns are the map's coordinates. The nearest neighbours choose an island, and
    mean shift climbs to the peak of all the neighbours' density there. A training row keeps its
    own place, and no row's place depends on the others in its batch.

    Parameters
    ----------
    n_neighbors : int or "auto"
        The nearest training rows that have a say.
    width : float or "auto"
        Of each neighbour's kernel, in distances to its own 15th neighbour on the map.
    metric : str or callable
        The distance between rows, as in :class:`GaussianKernel`.
    backend : {"auto", "exact"}
        "auto" searches many rows through an approximate index, as :class:`KnnKernel` does.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    n_neighbors_ : int
    width_ : float
        "auto" takes the values with the best ``loocv_recall_``.
    loocv_recall_ : float
        The share of a left-out row's 15 nearest rows that are also its 15 nearest on the map.

    Examples
    --------
    >>> from alpframe.extenders import ModeExtender
    >>> rows = [[x] for x in range(40)]
    >>> islands = [[x / 20 + 100 * (x >= 20), 0] for x in range(40)]
    >>> ModeExtender().fit(rows, islands).predict([[19.4], [19.6]]).round()[:, 0].tolist()
    [1.0, 101.0]
    """

    interpolates = True

    def __init__(
        self,
        *,
        n_neighbors: int | str = "auto",
        width: float | str = "auto",
        metric: MetricLike = "euclidean",
        backend: str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.width = width
        self.metric = metric
        self.backend = backend
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("n_neighbors", self.n_neighbors, at_least=1, whole=True, also=["auto"])
        check_number("width", self.width, above=0, also=["auto"])
        check_metric(self.metric)
        check_choice("backend", self.backend, ["auto", "exact"])

    def fit(self, X: Table, y: Table, groups: Table = None) -> Self:
        """Fit to rows ``X`` and their coordinates ``y`` on a map.

        ``groups`` set the scale of ``novelty_score``.
        """
        points, y = self._checked_input(X, y)
        check_consistent_length(y, groups)
        places = self._learn_units(y, one_scale=True)  # so that the map keeps its shape
        with thread_limit(self.n_jobs):
            rows = _one_of_each(points, places)
            points, self.values_ = points.take(rows), places[rows]
            on_map = Points(self.values_)
            if self.backend == "auto":
                build_index(points)
                build_index(on_map)
            spacing = nearest(on_map, on_map.rows, _NEIGHBORHOOD + 1).squared[:, -1]
            self.spacing_ = np.maximum(spacing, 1e-24)
            self._choose_settings(points, on_map)
        self._keep_groups(groups, rows)
        self.points_ = points
        return self

    def as_tuned(self) -> Self:
        """Return an unfitted copy that takes this fit's settings, and need not search again."""
        return clone(self).set_params(n_neighbors=self.n_neighbors_, width=self.width_)

    def distance_metric(self) -> MetricLike:
        return usual_name(self.metric)

    def _choose_settings(self, points: Points, on_map: Points) -> None:
        counts = _COUNTS if self.n_neighbors == "auto" else [int(self.n_neighbors)]
        widths = _WIDTHS if self.width == "auto" else [float(self.width)]
        own = sample_rows(len(points), _TRIAL_ROWS)
        size = min(_NEIGHBORHOOD, len(points) // 3 + 1)
        found = nearest(points, points.rows[own], max(*counts, size) + 2)
        others = without_self(found, own) if len(points) > 1 else found

        def recall(count: int, width: float) -> float:
            placed = on_map.prepare(self._place(others, count, width))
            around = without_self(nearest(on_map, placed, size + 1), own).indices
            return float((others.indices[:, :size, None] == around[:, None]).any(axis=2).mean())

        recalls = {settings: recall(*settings) for settings in product(counts, widths)}
        self.n_neighbors_, self.width_ = best = max(recalls, key=recalls.__getitem__)
        self.loocv_recall_ = recalls[best]

    def _predict(self, X: Matrix) -> Array:
        found = nearest(self.points_, self.points_.prepare(X), self.n_neighbors_ + 1)
        return self._place(found, self.n_neighbors_, self.width_)

    def _place(self, found: Neighbors, count: int, width: float) -> Array:
        def place(block: slice) -> Array:
            squared, indices = (part[block, : count + 1] for part in found)
            widths = width**2 * self.spacing_[indices]
            return _mean_shift(self.values_[indices], widths, *_weights(squared))

        size = 2**18 // ((count + 1) * max(count, self.values_.shape[1]))
        return np.concatenate(list(map_threaded(place, blocks(len(found.indices), size))))


def _one_of_each(points: Points, places: Array) -> Array:
    """Choose among equal rows the one whose place is nearest to the mean of their places."""
    rows, group, counts = points.distinct
    if len(rows) == len(points):
        return rows
    means = np.column_stack([np.bincount(group, column) / counts for column in places.T])
    gaps = np.sum((places - means[group]) ** 2, axis=1).round(12)
    return np.lexsort([*places.T, gaps, group])[np.cumsum(counts) - counts]


def _weights(squared: Array) -> tuple[Array, Array]:
    """Return each neighbour's say in which island it is, and its pull on that island.

    All arrays are (rows, neighbours). Both weights are Shepard's, with a taper that ends at zero,
    so that a tie for the last place does not matter. Both grow without bound as a neighbour comes
    close, so that a training row keeps its place.
    """
    first, last = squared[:, :1], squared[:, -1:]
    is_spread = last - first > TIE * last
    taper = np.divide(last - squared, last - first, out=np.ones(squared.shape), where=is_spread)
    taper[taper < TIE] = 0
    nearness = np.divide(first, squared, out=np.ones(squared.shape), where=squared > 0)
    # The nearest neighbours know best which island it is; where on it, all of them do.
    shepard = nearness ** (_SHEPARD_POWER // 2)
    return taper * shepard, taper**_PULL_TAPER * shepard


def _mean_shift(places: Array, widths: Array, votes: Array, pulls: Array) -> Array:
    """Climb Σ w/(1 + d²/h²)² for each row, from the densest of its neighbours' places.

    ``places`` is (rows, neighbours, coordinates); the h² and the weights are (rows, neighbours).
    """
    rows = np.arange(len(places))
    offsets = places - places[:, :1]
    norms = np.einsum("ijk,ijk->ij", offsets, offsets)
    gaps = np.abs(norms[:, :, None] + norms[:, None] - 2 * offsets @ offsets.transpose(0, 2, 1))
    density = np.einsum("ijk,ik->ij", (1 + gaps / widths[:, None]) ** -2, votes)
    at = places[rows, np.argmax(density * (votes > 0), axis=1)]
    for _ in range(_STEPS):
        offsets = places - at[:, None]
        spread = 1 + np.einsum("ijk,ijk->ij", offsets, offsets) / widths
        weights = pulls / (widths * spread * spread * spread)
        at = at + np.einsum("ij,ijk->ik", weights, offsets) / weights.sum(axis=1, keepdims=True)
    return at
