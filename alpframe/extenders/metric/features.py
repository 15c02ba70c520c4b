"""Learned coordinates: each feature drawn towards its rank transform, and then a linear map.

The first step is a form of input warping (Snoek et al. 2014). Rows are shaped (rows, features).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.runtime.compiled import compiled
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array, Matrix

_QUANTILES = np.r_[0, 0.01, np.arange(1, 8) / 8, 0.99, 1]  # so few that the ranks are smooth
_RARE_RANGE = 3.7  # the standardised ranks of distinct values span √12
_FARTHEST = 1e100  # deviations; squares stay finite
# A table with under a tenth of its entries filled gets a dense copy only up to 256 MB.
_THIN, _MOST_THIN_FLOATS = 0.1, 2**25


class Warp(NamedTuple):
    """Mixes each standardised feature with its standardised rank, which has no tails or skew."""

    columns: Array
    """The columns of X that vary."""
    centres: Array
    deviations: Array
    knots: Array
    """Quantiles of the standardised features, between which ranks are linear: (features, knots)."""
    ranks: Array
    rank_shares: Array

    @classmethod
    def of(cls, X: Array, columns: Array) -> Self:
        """Return the warp of rows that hold only ``columns``, as yet with no share for ranks."""
        ordered = np.sort(np.ascontiguousarray(X.T), axis=1)  # sums round alike in any layout
        centres, deviations = ordered.mean(axis=1), ordered.std(axis=1)
        ordered = (ordered - centres[:, None]) / deviations[:, None]
        knots = ordered[:, np.rint(_QUANTILES * (len(X) - 1)).astype(int)]
        ranks = np.empty_like(knots)
        for feature, (values, at) in enumerate(zip(ordered, knots, strict=True)):
            places = np.searchsorted(values, at) + np.searchsorted(values, at, "right")
            ranked = np.interp(values, at, places)
            ranks[feature] = (places - ranked.mean()) / ranked.std()
        # Standardising blows up a feature that is rarely set, such as a pixel at the edge.
        is_rare = np.ptp(ranks, axis=1) > _RARE_RANGE
        wide, wide_ranks = (
            np.where(is_rare, np.maximum(np.ptp(part, axis=1) / _RARE_RANGE, 1), 1)
            for part in (knots, ranks)
        )
        knots, ranks = knots / wide[:, None], ranks / wide_ranks[:, None]
        return cls(columns, centres, deviations * wide, knots, ranks, np.zeros(len(columns)))

    def __call__(self, X: Matrix, margin: float = np.inf) -> Array:
        """Warp rows, held within ``margin`` times each feature's range beyond either end."""
        values, to_ranks = self.parts(X)
        slack = margin * np.ptp(self.knots, axis=1)
        held = np.clip(values, self.knots[:, 0] - slack, self.knots[:, -1] + slack)
        return (1 - self.rank_shares) * held + self.rank_shares * to_ranks

    def standardised(self, X: Matrix) -> Array:
        """Return the standardised values of the columns that vary."""
        centred = np.subtract(densify(X[:, self.columns]), self.centres, order="C")
        limit = _FARTHEST * self.deviations
        return np.clip(centred, -limit, limit) / self.deviations

    def parts(self, X: Matrix) -> tuple[Array, Array]:
        """Return the standardised values and their ranks."""
        values = self.standardised(X)
        return values, _interpolated(values, self.knots, self.ranks)


@compiled
def _interpolated(values: Array, knots: Array, ranks: Array) -> Array:
    """Apply ``np.interp`` to each column, with its own knots."""
    out = np.empty_like(values)
    for row in range(len(values)):
        for feature in range(len(knots)):
            value, passed = values[row, feature], 0
            for knot in range(knots.shape[1]):
                passed += knots[feature, knot] <= value
            below = max(passed - 1, 0)
            out[row, feature] = ranks[feature, below]
            if 0 < passed < knots.shape[1]:
                rise = ranks[feature, passed] - ranks[feature, below]
                run = knots[feature, passed] - knots[feature, below]
                out[row, feature] += rise * ((value - knots[feature, below]) / run)
    return out


def has_features(points: Points) -> bool:
    """Tell whether the columns are worth a dense copy, by their values and not their storage."""
    if not points.has_coordinates:
        return False
    X, varies = points.X, varying(points.X, exactly=True)
    size = len(points) * varies.sum()
    if size <= _MOST_THIN_FLOATS:
        return bool(size)
    filled = np.ravel((X != 0).sum(axis=0)) if sparse.issparse(X) else np.count_nonzero(X, axis=0)
    return filled[varies].sum() >= _THIN * size


def project(rows: Array, projection: Array) -> Array:
    """Multiply by a matrix, or by one of which only the diagonal is given."""
    return rows * projection if projection.ndim == 1 else rows @ projection


@dataclass
class FeatureMap:
    """Takes rows to a learned metric's coordinates: a warp, and then a projection."""

    warp: dict[str, Any]
    projection: Array
    unmixing: Array | None = None
    """From those coordinates back to the scaled features, if the projection mixes them."""
    directions: Array | None = None
    """Further coordinates, where a full matrix would be too large: (features, few)."""

    def __call__(self, X: Matrix) -> Array:
        warped = Warp(**self.warp)(X)
        own = project(warped, self.projection)
        return own if self.directions is None else np.hstack([own, warped @ self.directions])
