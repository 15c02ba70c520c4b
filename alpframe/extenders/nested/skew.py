"""A skewed target: its logarithm, the way back from it, and how its errors grow with it.

The logarithm is shifted so as to leave no skew (Box and Cox 1964, with λ = 0). The way back loses
part of the mean, the retransformation bias, which Duan's (1983) smearing factor restores.
"""

from typing import NamedTuple, Self

import numpy as np

from alpframe.runtime.types import Array

_MILD_SKEW = 0.5  # the usual rule of thumb; a target with less is left as it is
# How far beyond the target's short end the logarithm's pole may lie, in standard deviations.
_SHIFTS = 2.0 ** np.arange(-14, 5)
# Within this share of the first decile's distance, the pole would make outliers of the lowest rows.
_NEAREST_POLE, _DECILE = 0.25, 0.1
_TIED_SHIFT = 0.5  # the least where a tenth of the rows sit at the end, as zeros do


class Logarithm(NamedTuple):
    """Maps each target to log(1 + slope·(y − origin)). Slope 0 leaves it. All are (targets,)."""

    origins: Array
    slopes: Array
    highest: Array
    """A bound on the result, which keeps the inverse from exploding."""
    smearing: Array

    @classmethod
    def of(cls, y: Array) -> Self:
        """Return the map that makes each skewed column most nearly symmetric."""
        origins, slopes = y.min(axis=0), np.zeros(y.shape[1])
        for target, column in enumerate(y.T):
            # No curve makes a target with two values symmetric.
            if len(np.unique(column)) > 2 and abs(lean := _skew(column)) > _MILD_SKEW:
                origins[target] = column.min() if lean > 0 else column.max()
                sizes = np.abs(column - origins[target]) / column.std()
                least = min(_NEAREST_POLE * np.quantile(sizes, _DECILE) or np.inf, _TIED_SHIFT)
                shifts = _SHIFTS[least <= _SHIFTS]
                left = np.abs(_skew(np.log1p(sizes / shifts[:, None])))
                slopes[target] = np.sign(lean) / (shifts[np.argmin(left)] * column.std())
        highest = np.log1p(2 * np.abs(slopes) * np.ptp(y, axis=0))
        return cls(origins, slopes, highest, np.ones_like(slopes))

    @property
    def is_skewed(self) -> Array:
        return self.slopes != 0

    def take(self, targets: Array) -> Self:
        """Return the map of some of the targets."""
        return type(self)(*(part[targets] for part in self))

    def unless_tied(self, y: Array) -> Self:
        """Return the map for only those targets whose noise may be multiplicative.

        Noise that multiplies would not put a tenth of the rows exactly at the end.
        """
        return self._replace(slopes=self.slopes * (np.mean(y == self.origins, axis=0) < _DECILE))

    def __call__(self, y: Array) -> Array:
        """Return the targets with each skewed one replaced by its logarithm."""
        return np.where(self.is_skewed, np.log1p(self.slopes * (y - self.origins)), y)

    def both(self, y: Array) -> Array:
        """Return the targets, and then the logarithms of the skewed ones."""
        return np.hstack([y, self(y)[:, self.is_skewed]])

    def undone(self, both: Array) -> Array:
        """Turn predictions of :meth:`both` into two of the targets: (2, rows, targets)."""
        n_targets, skewed = len(self.slopes), self.take(self.is_skewed)
        out = np.stack([both[:, :n_targets]] * 2)
        grown = skewed.smearing * np.exp(np.minimum(both[:, n_targets:], skewed.highest))
        out[1][:, self.is_skewed] = skewed.origins + (grown - 1) / skewed.slopes
        return out

    def smeared(self, both: Array, predicted: Array, weights: Array) -> Self:
        """Return the map whose way back is unbiased for held-out predictions of :meth:`both`."""
        n_targets, smearing = len(self.slopes), np.ones_like(self.slopes)
        logs = np.clip(predicted[:, n_targets:], 0, self.highest[self.is_skewed])
        ratios = np.exp(both[:, n_targets:] - logs)
        # Large rows matter most to the mean, but by their full size a handful would settle it.
        weights = weights[:, None] * np.exp(logs / 2)
        smearing[self.is_skewed] = np.average(ratios, axis=0, weights=weights)
        return self._replace(smearing=smearing)


class Spread(NamedTuple):
    """How errors grow with the prediction: as 1 + slope·(prediction − origin), and at least 1.

    This is the square root of a variance function (Wedderburn 1974). Both are (targets,).
    """

    origins: Array
    slopes: Array

    @classmethod
    def of(cls, logarithm: Logarithm, y: Array, errors: Array, weights: Array) -> Self:
        """Fit the skewed targets' slopes to held-out errors, by Laplace's likelihood."""
        slopes = np.zeros(y.shape[1])
        for target in np.flatnonzero(logarithm.unless_tied(y).is_skewed & errors.any(axis=0)):
            size, error = np.sign(logarithm.slopes[target]) * y[:, target].std(), errors[:, target]
            tried = np.r_[0, 1 / (_SHIFTS * (size or 1.0))]
            spreads = cls(logarithm.origins[target], tried)((y[:, target] - error)[:, None])
            losses = np.log(weights @ (np.abs(error)[:, None] / spreads))
            slopes[target] = tried[np.argmin(losses + weights @ np.log(spreads) / weights.sum())]
        return cls(logarithm.origins, slopes)

    def __call__(self, predictions: Array) -> Array:
        return 1 + np.maximum(self.slopes * (predictions - self.origins), 0)


def sign_limits(logarithm: Logarithm, y: Array) -> Array:
    """Return bounds on each target, (2, targets): zero, if it is skewed away from there.

    ``y`` is in the caller's units. A symmetric target may well cross zero on new rows.
    """
    lowest = np.where((logarithm.slopes > 0) & (y.min(axis=0) >= 0), 0, -np.inf)
    return np.array([lowest, np.where((logarithm.slopes < 0) & (y.max(axis=0) <= 0), 0, np.inf)])


def _skew(values: Array) -> Array:
    """Return the skewness along the last axis. SciPy's takes a millisecond for each call."""
    centred = values - values.mean(axis=-1, keepdims=True)
    squares = centred * centred
    return (squares * centred).mean(axis=-1) / squares.mean(axis=-1) ** 1.5
