"""The paper's smoother."""

from sklearn.base import BaseEstimator

from alpframe.registry import register
from alpframe.runtime.types import Array, Matrix


@register("smoother", "average")
class AverageSmoother(BaseEstimator):
    """The weighted mean of the values around a row (Nadaraya–Watson)."""

    is_average = True
    """Lets a run take the exact leave-one-out curve by a shorter way."""

    def statistics(self, X: Matrix, values: Array) -> Array:
        """Return the values themselves."""
        return values

    def estimate(self, means: Array, X: Matrix, sigma: float) -> Array:
        """Return their means."""
        return means
