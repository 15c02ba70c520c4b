"""The exact Gaussian kernel."""

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike
from alpframe.kernels import fused
from alpframe.kernels.base import Kernel, profile_of
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.operator import Operator
from alpframe.kernels.profiles import GAUSSIAN, rate_of
from alpframe.registry import create, register
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array, Matrix

_FUSED_COLUMNS, _COLUMNS_BY_FOURS = 8, 32  # beyond these the next way wins; the last is BLAS


@register("kernel", "gaussian")
class GaussianKernel(Kernel):
    """Exact Gaussian weights exp(−d²/σ²) over all pairs of points.

    A pyramid level takes O(N²) time and O(N) memory.

    Parameters
    ----------
    metric : str or callable
        The distance d: a name of SciPy's ``cdist``, "manhattan", a registered distance, or a
        function of two rows. With "precomputed", X holds each row's distances to the training rows.
        "seuclidean" and "mahalanobis" learn from the training rows, and ignore directions in which
        those do not vary. For the distances between sets, such as "jaccard", a value above zero is
        present. A model can be saved with a function only if that is registered.
    """

    compiled_profile = GAUSSIAN

    def __init__(self, *, metric: MetricLike = "euclidean") -> None:
        self.metric = metric

    def profile(self, r: Array) -> Array:
        """Return exp(−r²)."""
        return np.exp(-np.square(r))

    def bind(self, points: Points) -> Operator:
        profile = profile_of(self)
        return (GaussianOperator if profile is GAUSSIAN else ExactOperator)(points, profile)

    def for_many_rows(self) -> Kernel:
        """Return the same weights on the nearest neighbours only."""
        return create("kernel", "knn", metric=self.metric)


class GaussianOperator(ExactOperator):
    """The exact operator, with fused loops where there are few columns."""

    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        if values.shape[2] > _FUSED_COLUMNS:
            return super().extend(queries, values, sigmas)
        by_column = self.points.remember(
            "by column", lambda: np.ascontiguousarray(values.transpose(0, 2, 1)), values
        )
        rates = np.array([rate_of(sigma) for sigma in sigmas])

        def average(block: slice) -> Array:
            return fused.average_at_scales(self.points.squared(queries[block]), by_column, rates)

        row_blocks = self.points.row_blocks(queries.shape[0])
        return np.concatenate(list(map_threaded(average, row_blocks)), axis=1)

    def _sum_over_others(self, values: Array, sigma: float) -> Array:
        # In column order, every strip can take the transpose without a copy.
        in_order = np.asfortranarray(values) if self._fuses(values) else values
        return super()._sum_over_others(in_order, sigma)

    def _sum_strip(self, rows: slice, values: Array, sigma: float) -> Array:
        if not self._fuses(values):
            return super()._sum_strip(rows, values, sigma)
        points = self.points
        sums = fused.sum_strip if values.shape[1] <= _FUSED_COLUMNS else fused.sum_strip_by_fours
        return sums(points.rows[rows], points.by_feature, values.T, rate_of(sigma), rows.start).T

    def _fuses(self, values: Array) -> bool:
        is_plain = self.points.is_low_dimensional and self.points.metric == "euclidean"
        return is_plain and values.shape[1] <= _COLUMNS_BY_FOURS
