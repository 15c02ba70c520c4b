"""Lengths that describe a point set: how wide it is, how fine, and its typical distance."""

import numpy as np

from alpframe.geometry.neighbors import nearest
from alpframe.geometry.points import Points
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_NOVELTY_QUANTILE = 0.99  # so one in a hundred rows like the training rows scores above 1
# Sizes of samples.
_NOVELTY_ROWS = 2000  # 20 lie beyond the quantile; a loaded model samples anew, so it must stay
_MEDIAN_ROWS = 5000  # their distances take 200 MB; of more rows, half as many are sampled
_OUTERMOST_ROWS = 32
_RESOLUTION_ROWS = 128


def sample_rows(n_rows: int, size: int) -> Array:
    """Return at most ``size`` sorted row numbers, the same on every call."""
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))


def diameter(points: Points) -> float:
    """Return the largest distance between two points, or very nearly, in linear time.

    This is the double sweep: from one point to those farthest from it, and from them on.
    """
    farthest = points.squared_among(slice(0, 1))[0]
    largest = 0.0
    for _ in range(2):
        count = min(_OUTERMOST_ROWS, len(points))
        outermost = np.argpartition(farthest, -count)[-count:]
        farthest = np.zeros(len(points))
        for block in points.row_blocks(count):
            np.maximum(farthest, points.squared_among(outermost[block]).max(axis=0), out=farthest)
        largest = max(largest, farthest.max())
    return float(np.sqrt(largest))


def resolution(points: Points) -> float:
    """Return the smallest gap between a sample of the points and their distinct neighbours."""
    sample = sample_rows(len(points), _RESOLUTION_ROWS)

    def smallest_gap(block: slice) -> float:
        squared = points.squared_among(sample[block])
        squared[squared == 0] = np.inf
        return squared.min()

    return float(np.sqrt(min(map_threaded(smallest_gap, points.row_blocks(len(sample))))))


def usual_neighbor_distance(points: Points, groups: Array | None = None) -> float:
    """Return the distance within which 99 % of the distinct points have another.

    With several ``groups``, that other must be of another group.
    """
    distinct = points.distinct.rows
    sample = distinct[sample_rows(len(distinct), _NOVELTY_ROWS)]
    if groups is None or not np.ptp(groups):
        gaps = np.sqrt(nearest(points.merged, points.rows[sample], 2).squared[:, -1])
    else:
        gaps = _gaps_to_other_groups(points, sample, groups)
    return float(np.quantile(gaps, _NOVELTY_QUANTILE) or gaps.max() or 1e-150)


def _gaps_to_other_groups(points: Points, sample: Array, groups: Array) -> Array:
    def gaps(block: slice) -> Array:
        squared = points.squared_among(sample[block])
        is_stranger = groups[sample[block], None] != groups
        return squared.min(axis=1, where=is_stranger, initial=np.inf)

    return np.sqrt(np.concatenate(list(map_threaded(gaps, points.row_blocks(len(sample))))))


def median_distance(points: Points, counts: Array | None = None) -> float:
    """Return the median distance between rows, where point i stands for ``counts[i]`` rows.

    Above 5,000 rows it is that of a sample. Where most pairs coincide it is that of the others.
    """
    rows = np.repeat(np.arange(len(points)), 1 if counts is None else counts)
    if len(rows) > _MEDIAN_ROWS:
        rows = rows[sample_rows(len(rows), _MEDIAN_ROWS // 2)]
    is_everyone = np.array_equal(rows, np.arange(len(points)))  # their distances may be at hand
    squared = (points if is_everyone else points.take(rows)).squared_matrix()
    pairs = np.concatenate([line[i + 1 :] for i, line in enumerate(squared)])
    if 2 * np.count_nonzero(pairs) <= len(pairs):
        pairs = pairs[pairs > 0]
    return float(np.median(np.sqrt(pairs, out=pairs), overwrite_input=True)) if len(pairs) else 1.0
