"""From squared distances to weights, for the Gaussian and for any plugin's profile."""

from collections.abc import Callable

import numpy as np

from alpframe.kernels.exponential import fill_gaussian
from alpframe.runtime.types import Array

FAINTEST = 1e-200
"""A row whose weights sum to less is weighed again, relative to its nearest point."""


class Profile:
    """Weights from a function of distance over σ. An infinite distance has no weight."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function

    @property
    def peak(self) -> float:
        """The weight of a point on itself."""
        return float(self.weigh(np.zeros((1, 1)), 1.0)[0, 0])

    def weigh(self, squared: Array, sigma: float) -> Array:
        """Return the kernel's values."""
        with np.errstate(over="ignore", under="ignore"):
            radii = np.minimum(np.sqrt(squared) / sigma, 1e30)
            weights = np.array(self._function(radii), dtype=np.float64)
        if weights.shape != radii.shape or not 0 <= weights.min() <= weights.max() < np.inf:
            raise ValueError(
                f"{self._function.__qualname__} must return an array shaped like its input, "
                "with finite weights that are not negative."
            )
        weights[np.isinf(squared)] = 0
        return weights

    def weigh_relative(self, squared: Array, sigma: float) -> Array:
        """Return weights up to a factor per row, so that no row is all zero."""
        weights = self.weigh(squared, sigma)
        stranded = weights.sum(axis=1) < FAINTEST
        weights[stranded] = squared[stranded] == squared[stranded].min(axis=1, keepdims=True)
        return weights


class GaussianProfile(Profile):
    """exp(−d²/σ²), compiled."""

    def __init__(self) -> None:
        super().__init__(lambda r: np.exp(-np.square(r)))

    def weigh(self, squared: Array, sigma: float) -> Array:
        return self._filled(squared, sigma, relative=False)

    def weigh_relative(self, squared: Array, sigma: float) -> Array:
        return self._filled(squared, sigma, relative=True)

    def _filled(self, squared: Array, sigma: float, relative: bool) -> Array:
        weights = np.empty(squared.shape)
        fill_gaussian(np.ascontiguousarray(squared), rate_of(sigma), relative, weights)
        return weights


GAUSSIAN = GaussianProfile()


def rate_of(sigma: float) -> float:
    """Return 1/σ², kept finite and positive however extreme σ is."""
    return min(max(float(sigma), 1e-150), 1e150) ** -2
