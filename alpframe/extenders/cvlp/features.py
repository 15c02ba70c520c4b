"""A learned change of coordinates: undo each feature's skew, then map linearly."""

from typing import NamedTuple

import numpy as np

from alpframe.extenders.cvlp.metric import learn_metric
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array

_SKEW_ROWS = 4000
_MILD_SKEW = 0.5
_KNEES = 2.0 ** np.arange(-5, 5)  # in standard deviations


class FeatureMap(NamedTuple):
    """Maps x to (asinh((x − origin) / knee) − centre) · projection, feature by feature.

    A feature whose knee is zero is left straight. The projection is a matrix, or its diagonal.
    """

    origins: Array
    knees: Array
    centres: Array
    projection: Array

    def __call__(self, X: Array) -> Array:
        centred = _bend(np.clip(X, -1e145, 1e145), self.origins, self.knees) - self.centres
        return centred * self.projection if self.projection.ndim == 1 else centred @ self.projection


def unskewing(X: Array) -> tuple[Array, Array]:
    """Return the origins and knees that make each skewed feature most nearly symmetric."""
    X = X[sample_rows(len(X), _SKEW_ROWS)]
    skews = _skew(X)
    origins = np.where(skews > 0, X.min(axis=0), X.max(axis=0))
    deviations = X.std(axis=0)
    left = np.array([np.abs(_skew(_bend(X, origins, knee * deviations))) for knee in _KNEES])
    # No curve makes a feature with two values symmetric, and rounding must not pick one.
    is_bent = (np.abs(skews) > _MILD_SKEW) & (left.min(axis=0) < 0.99 * np.abs(skews))
    return origins, np.where(is_bent, _KNEES[left.argmin(axis=0)] * deviations, 0)


def by_range(X: Array) -> FeatureMap:
    """Return the map that gives every feature the same range.

    It suits pixels and counts, where standardising blows up the features that are rarely set.
    """
    ranges, zeros = np.ptp(X, axis=0), np.zeros(X.shape[1])
    factors = (ranges > 0) / np.where(ranges > 0, ranges, 1)
    return _as_wide_as(X, FeatureMap(X.min(axis=0), zeros, zeros, factors))


def learn_feature_map(
    X: Array, y: Array, origins: Array, knees: Array, mixes: bool, seed: int | None
) -> FeatureMap:
    """Return the map under which a smooth function explains ``y`` best."""
    bent = _bend(X, origins, knees)
    centres, varies = bent.mean(axis=0), np.ptp(bent, axis=0) > 0
    factors = varies / np.where(varies, bent.std(axis=0), 1)
    learned = learn_metric((bent - centres) * factors, y, mixes, np.random.default_rng(seed))
    return _as_wide_as(X, FeatureMap(origins, knees, centres, (learned.T * factors).T))


def _as_wide_as(X: Array, features: FeatureMap) -> FeatureMap:
    """Keep the total variance, so that a σ in the units of ``X`` remains about right."""
    size = np.sqrt(X.var(axis=0).sum() / features(X).var(axis=0).sum())
    return features._replace(projection=size * features.projection)


def _bend(X: Array, origins: Array, knees: Array) -> Array:
    bent, is_bent = X - origins, knees > 0
    bent[:, is_bent] = np.arcsinh(bent[:, is_bent] / knees[is_bent])
    return bent


def _skew(X: Array) -> Array:
    centred = X - X[0]
    centred -= centred.mean(axis=0)
    deviations = centred.std(axis=0)
    centred /= np.where(deviations > 0, deviations, 1)
    return np.mean(centred * centred * centred, axis=0)
