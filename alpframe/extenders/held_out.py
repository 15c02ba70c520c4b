"""What the held-out errors around a point say: its best level, and how wide its interval is."""

import math

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest, without_self
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

_NOISE_NEIGHBORS = 20
_CALIBRATION_ROWS = 10_000
_GLOBAL_SHARE = 0.3  # keeps an interval open where the neighbours happened to be exact


def local_levels(squared_errors: Array, neighbors: Array) -> Array:
    """Return the level, per query and target, at which the neighbours' errors were least.

    ``squared_errors`` is shaped (rows, levels, targets).
    """
    return _sum_over(squared_errors, neighbors).argmin(axis=1)


def calibration_scores(points: Points, errors: Array) -> Array:
    """Return sorted ratios of held-out errors to the noise that the other rows suggest."""
    sample = sample_rows(len(points), _CALIBRATION_ROWS)
    found = nearest(points, points.rows[sample], _NOISE_NEIGHBORS + 1)
    noise = _noise(errors, without_self(found, sample).indices)
    return np.sort(np.abs(errors[sample]) / np.where(noise > 0, noise, 1), axis=0)


def half_widths(points: Points, errors: Array, scores: Array, X: Matrix, coverage: float) -> Array:
    """Return the conformal interval's half-width at each row of ``X``."""
    rank = math.ceil((len(scores) + 1) * coverage - 1e-9)
    if rank > len(scores):
        raise ValueError(
            f"{len(scores)} held-out errors can vouch for a coverage of at most "
            f"{len(scores) / (len(scores) + 1):.4g}. Ask for less, or fit on more rows."
        )
    neighbors = nearest(points, points.prepare(X), _NOISE_NEIGHBORS).indices
    return scores[max(rank, 1) - 1] * _noise(errors, neighbors)


def _noise(errors: Array, neighbors: Array) -> Array:
    sizes = np.abs(errors)
    local = _sum_over(sizes, neighbors) / max(neighbors.shape[1], 1)
    return (1 - _GLOBAL_SHARE) * local + _GLOBAL_SHARE * sizes.mean(axis=0)


def _sum_over(values: Array, neighbors: Array) -> Array:
    total = np.zeros((len(neighbors), *values.shape[1:]))
    for column in neighbors.T:
        total += values[column]
    return total
