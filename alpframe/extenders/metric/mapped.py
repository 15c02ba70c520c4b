"""The base of the extenders that keep their training rows in a learned metric."""

from alpframe.extenders.base import Extender
from alpframe.extenders.metric.features import FeatureMap
from alpframe.geometry import Points
from alpframe.geometry.neighbors import build_index
from alpframe.runtime.types import Matrix


class Mapped(Extender):
    """Takes rows to the coordinates of ``points_`` by ``feature_map_``, unless that is None."""

    feature_map_: FeatureMap | None

    def _keep_points(self, points: Points) -> None:
        self.points_ = points if self.feature_map_ is None else Points(self.feature_map_(points.X))

    def _features(self, X: Matrix) -> Matrix:
        return X if self.feature_map_ is None else self.feature_map_(X)

    def _for_novelty(self, X: Matrix) -> tuple[Points, Matrix]:
        """Undo the mixing, which may all but drop the direction in which a row leaves the data."""
        if self.feature_map_ is None or (unmixing := self.feature_map_.unmixing) is None:
            return super()._for_novelty(X)

        def unmixed() -> Points:
            points = Points(self.points_.X @ unmixing)
            build_index(points)
            return points

        return self.points_.remember("unmixed", unmixed), self._features(X) @ unmixing
