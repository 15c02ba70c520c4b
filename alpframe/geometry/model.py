"""The base of every estimator that keeps its training points."""

from functools import partial

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from alpframe import registry
from alpframe.geometry.metrics import MetricLike, usual_name
from alpframe.geometry.neighbors import nearest
from alpframe.geometry.points import Points
from alpframe.geometry.scales import usual_neighbor_distance
from alpframe.geometry.validation import group_codes, query_rows
from alpframe.runtime.params import check_n_jobs
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class PointModel(BaseEstimator):
    """Takes dense rows, sparse rows or distances, as its kernel's metric says."""

    points_: Points
    n_jobs: int | None = None
    eigensolver_: str | None = None
    """The method that found the eigenvectors, if the fit needed any."""
    groups_: Array | None = None
    """A code for the group of each of the points, if ``fit`` was given groups."""

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        check_n_jobs(self.n_jobs)

    def distance_metric(self) -> MetricLike:
        """Return the distance between rows that the model goes by: by default, its kernel's."""
        kernel = getattr(self, "kernel", None)
        if isinstance(kernel, str) and kernel in registry.available("kernel"):
            kernel = registry.create("kernel", kernel)
        return usual_name(getattr(kernel, "metric", "euclidean"))

    def novelty_score(self, X: Table) -> Array:
        """Tell how far each row is from the training rows; above 1, do not trust its result.

        The score is the distance to the nearest training row, in units of the distance within
        which 99 % of the training rows have another: of another group, if the fit had groups.
        """
        X = self._checked_queries(X)
        with thread_limit(self.n_jobs):
            points, X = self._for_novelty(X)
            measure = partial(usual_neighbor_distance, points, self.groups_)
            usual = points.remember("usual distance", measure, self.groups_)
            searched = points.merged if points.index is None else points
            rows = searched.prepare(X)
            return np.sqrt(nearest(searched, rows, 1).squared[:, 0]) / usual

    def _keep_groups(self, groups: Table, rows: Array) -> None:
        """Keep the groups for ``novelty_score``. ``rows`` says which row each of the points is."""
        self.groups_ = None if groups is None else group_codes(groups)[rows]

    def _for_novelty(self, X: Matrix) -> tuple[Points, Matrix]:
        """Return the training rows and the queries, in the coordinates that judge novelty."""
        return self.points_, self._features(X)

    @property
    def neighbor_search_(self) -> str | None:
        """Which search has been used: "kd-tree", "brute-force", "inverted-file" or "nn-descent"."""
        return self.points_.search_used

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "points_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        takes_distances = self.distance_metric() == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = takes_distances
        tags.input_tags.sparse = not takes_distances
        return tags

    def _checked_queries(self, X: Table) -> Matrix:
        return query_rows(self, X)

    def _features(self, X: Matrix) -> Matrix:
        """Return checked queries in the coordinates of ``points_``."""
        return X
