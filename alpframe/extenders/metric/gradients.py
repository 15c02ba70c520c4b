"""The metric for a local average: long in the directions in which the target changes most.

A Gaussian process gives a straight trend a long length scale, since it can follow that from afar.
An average of neighbours cannot, and would lose the feature. So the process's metric is mixed with
the outer product of its gradients (Trivedi, Wang, Kpotufe and Shakhnarovich 2014).
"""

import numpy as np

from alpframe.extenders.metric.cholesky import cholesky, solve_factored
from alpframe.extenders.metric.covariance import term
from alpframe.extenders.metric.features import FeatureMap, project
from alpframe.extenders.metric.learning import LearnedKernel
from alpframe.extenders.metric.likelihood import Sample
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

# The gradients' part of the squared distances. From a half to one, the mean error of alp and nn on
# 19 tables moves by 1 %. Without them it is a tenth higher.
_SHARE = 0.75
_MOST_ROWS, _MOST_TARGETS = 2000, 16  # these bound the time to that of the metric's search
_MOST_SQUARE_FEATURES, _DIRECTIONS = 128, 32  # a wider table gets so many further columns


def gradient_map(kernel: LearnedKernel, sample: Sample, rows: Array, X: Matrix) -> FeatureMap:
    """Return the coordinates that a smooth kernel, fitted to some rows of a sample, suggests."""
    rows, shares = rows[sample_rows(len(rows), _MOST_ROWS)], kernel.warp.rank_shares
    warped = (1 - shares) * sample.values[rows] + shares * sample.ranks[rows]
    own = kernel.covariance.joint_projection()
    if len(rows) < 2:
        return kernel.feature_map(X)
    _, sizes, axes = np.linalg.svd(_gradients(kernel, sample, rows, warped), full_matrices=False)
    is_square = len(own) <= _MOST_SQUARE_FEATURES
    steep = (axes.T * sizes)[:, : None if is_square else _DIRECTIONS]
    own, steep = (
        part * np.sqrt(share / (project(warped, part).var(axis=0).sum() or 1.0))
        for part, share in ((own, 1 - _SHARE), (steep, _SHARE))
    )
    if not is_square:
        return kernel.feature_map(X, own, steep)
    both = np.hstack([np.diag(own) if own.ndim == 1 else own, steep])
    return kernel.feature_map(X, np.linalg.qr(both.T).R.T)


def _gradients(kernel: LearnedKernel, sample: Sample, rows: Array, warped: Array) -> Array:
    """Return the posterior mean's gradient at each row, of one target or another."""
    covariance, y = kernel.covariance, sample.y[rows]
    y, matrix = y[:, sample_rows(y.shape[1], _MOST_TARGETS)], covariance(warped) + 1
    covariance.add_noise(matrix, 1.0, None if sample.groups is None else sample.groups[rows])
    weights = solve_factored(cholesky(matrix), y)
    # Several targets share the rows, so that the work does not grow with them.
    at = [slice(first, None, y.shape[1]) for first in range(y.shape[1])]
    gradients = np.zeros_like(warped)
    for projection, amplitude in zip(covariance.projections, covariance.amplitudes, strict=True):
        centres = project(warped, projection)
        for own, places in zip(weights.T, at, strict=True):
            pulls = term(True, centres[places].copy(), centres, amplitude)[1] * own
            by_centre = pulls @ centres - pulls.sum(axis=1)[:, None] * centres[places]
            gradients[places] += project(by_centre, projection.T)
    return gradients
