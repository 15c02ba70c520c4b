"""What the held-out errors around a point say: its best level, and how wide its interval is."""

import math
from typing import NamedTuple

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest, without_self
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

_NOISE_NEIGHBORS = 20
_CALIBRATION_ROWS = 10_000
_GLOBAL_SHARES = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0])


def local_levels(squared_errors: Array, neighbors: Array) -> Array:
    """Return the level, per query and target, at which the neighbours' errors were least.

    ``squared_errors`` is shaped (rows, levels, targets).
    """
    return _sum_over(squared_errors, neighbors).argmin(axis=1)


class Calibration(NamedTuple):
    """Conformal intervals whose width follows the size of the held-out errors nearby."""

    sizes: Array
    """The absolute held-out errors: (rows, targets)."""
    global_shares: Array
    """How far each target's local noise is drawn towards that of all rows."""
    scores: Array
    """Sorted ratios of errors to the noise that the other rows suggest."""

    def half_widths(self, points: Points, X: Matrix, coverage: float) -> Array:
        """Return the interval's half-width at each row of ``X``."""
        count = len(self.scores)
        rank = math.ceil((count + 1) * coverage - 1e-9)
        if rank > count:
            raise ValueError(
                f"{count} held-out errors can vouch for a coverage of at most "
                f"{count / (count + 1):.4g}. Ask for less, or fit on more rows."
            )
        neighbors = nearest(points, points.prepare(X), _NOISE_NEIGHBORS).indices
        return self.scores[max(rank, 1) - 1] * _noise(self.sizes, neighbors, self.global_shares)


def calibrate(points: Points, errors: Array) -> Calibration:
    """Calibrate on held-out errors, trusting neighbours as far as that improves intervals."""
    sizes, sample = np.abs(errors), sample_rows(len(points), _CALIBRATION_ROWS)
    found = nearest(points, points.rows[sample], _NOISE_NEIGHBORS + 1)
    neighbors = without_self(found, sample).indices

    def noise_and_scores(shares: Array) -> tuple[Array, Array]:
        noise = _noise(sizes, neighbors, shares)
        return noise, sizes[sample] / np.where(noise > 0, noise, 1)

    def interval_score(share: Array) -> Array:
        """Winkler's score of 90 % intervals: their width, and ten times what they miss by."""
        noise, scores = noise_and_scores(share)
        widths = np.quantile(scores, 0.9, axis=0) * noise
        return np.mean(widths + 10 * np.maximum(sizes[sample] - widths, 0), axis=0)

    shares = _GLOBAL_SHARES[np.argmin([interval_score(s) for s in _GLOBAL_SHARES], axis=0)]
    return Calibration(sizes, shares, np.sort(noise_and_scores(shares)[1], axis=0))


def _noise(sizes: Array, neighbors: Array, global_shares: Array) -> Array:
    local = _sum_over(sizes, neighbors) / max(neighbors.shape[1], 1)
    return (1 - global_shares) * local + global_shares * sizes.mean(axis=0)


def _sum_over(values: Array, neighbors: Array) -> Array:
    total = np.zeros((len(neighbors), *values.shape[1:]))
    for column in neighbors.T:
        total += values[column]
    return total
