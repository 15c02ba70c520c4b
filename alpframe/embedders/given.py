"""A map that was made elsewhere."""

from typing import Any, Self

import numpy as np
from sklearn.utils import check_array

from alpframe.embedders.base import Embedder
from alpframe.geometry.metrics import MetricLike, usual_name
from alpframe.registry import register
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.types import Array, Table


@register("embedder", "given")
class GivenMap(Embedder):
    """A map made elsewhere, such as by UMAP or t-SNE, whose columns data.coordinates names.

    Parameters
    ----------
    metric : str or callable
        The distance between rows, for an extender that is given by name.
    extender : regressor or str, optional
        Places new rows on the map. The default is "mode".
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.
    """

    default_extender = "mode"
    takes_coordinates = True

    def __init__(
        self, *, metric: MetricLike = "euclidean", extender: Any = None, n_jobs: int | None = None
    ) -> None:
        self.metric = metric
        self.extender = extender
        self.n_jobs = n_jobs

    def fit(
        self, X: Table, y: Table = None, coordinates: Table = None, *, groups: Table = None
    ) -> Self:
        """Learn where the rows lie on the map. Without ``coordinates`` they are their own map."""
        if coordinates is not None:
            refuse_masked(coordinates=coordinates)
            coordinates = check_array(coordinates, dtype=np.float64, input_name="coordinates")
        self._coordinates = coordinates
        try:
            return super().fit(X, groups=groups)
        finally:
            del self._coordinates

    def embed(self, X: Array) -> Array:
        if self._coordinates is None:
            return X
        if len(self._coordinates) != len(X):
            raise ValueError(
                f"X has {len(X)} rows, but there are coordinates for {len(self._coordinates)}. "
                "Give one place on the map for each row."
            )
        return self._coordinates

    def distance_metric(self) -> MetricLike:
        return usual_name(self.metric)
