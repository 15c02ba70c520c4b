"""The base of every estimator that keeps its training points."""

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from alpframe.geometry.points import Points
from alpframe.geometry.validation import query_rows
from alpframe.runtime.params import check_n_jobs
from alpframe.runtime.types import Matrix, Table


class PointModel(BaseEstimator):
    """Takes dense rows, sparse rows or distances, as its kernel's metric says."""

    points_: Points
    n_jobs: int | None = None

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        check_n_jobs(self.n_jobs)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "points_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        takes_distances = self._metric() == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = takes_distances
        tags.input_tags.sparse = not takes_distances
        return tags

    def _metric(self) -> str:
        return getattr(getattr(self, "kernel", None), "metric", "euclidean")

    def _checked_queries(self, X: Table) -> Matrix:
        return query_rows(self, X)
