"""Combine a pyramid's levels with weights fitted to their held-out errors.

Every stage of the pyramid is a candidate, once as it is and once faded. A normalised kernel hands
a query its nearest point's residual however far away that is; fading shrinks each level's step by
exp(−gap²/σ²), so fine detail is used only where there is a training row to vouch for it.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from alpframe.extenders.folds import Folds
from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest
from alpframe.runtime.types import Array

_FIRST_SEARCH = 8  # neighbours, among which one nearly always trains the model


class Blend(NamedTuple):
    """The outcome of blending, with one column per target."""

    gains: Array
    """How much of each level's step is taken."""
    faded_shares: Array
    """The part of each gain that fades."""
    errors: Array
    """The held-out errors that remain."""


def blend(stage_errors: list[Array], fades: Array, weights: Array) -> Blend:
    """Blend the stages before and after each level, given :func:`fade` at the scored rows."""
    n_levels, n_targets = len(fades), stage_errors[0].shape[1]
    gains, faded = np.zeros((2, n_levels, n_targets))
    errors = np.empty_like(stage_errors[0])
    for target in range(n_targets):
        plain = np.array([stage[:, target] for stage in stage_errors])
        candidates = np.vstack(
            [plain, plain[0] + np.cumsum(np.diff(plain, axis=0) * fades, axis=0)]
        )
        shares = _convex_shares(candidates.T * np.sqrt(weights)[:, None])
        errors[:, target] = shares @ candidates
        # A level's step is part of its own stage and of every later one.
        by_level = np.cumsum(shares[1:].reshape(2, n_levels)[:, ::-1], axis=1)[:, ::-1]
        gains[:, target], faded[:, target] = by_level.sum(axis=0), by_level[1]
    return Blend(gains, faded / np.where(gains > 0, gains, 1), errors)


def fade(squared_gaps: Array, sigmas: Array) -> Array:
    """Return the factor on each level's faded step: (levels, rows)."""
    with np.errstate(over="ignore"):
        return np.exp(-((np.sqrt(squared_gaps) / sigmas[:, None]) ** 2))


def held_out_gaps(points: Points, folds: Folds) -> Array:
    """Return each scored row's squared distance to the nearest row that trains its model."""
    rows, fold_of = folds.tests.nonzero()
    found = nearest(points, points.rows, _FIRST_SEARCH)
    is_training = folds.trains[found.indices[rows], fold_of[:, None]]
    gaps = np.where(is_training, found.squared[rows], np.inf).min(axis=1)
    for fold in np.unique(fold_of[np.isinf(gaps)]):
        unsettled = np.isinf(gaps) & (fold_of == fold)
        training = points.take(np.flatnonzero(folds.trains[:, fold]))
        queries = training.prepare(points.X[rows[unsettled]])
        gaps[unsettled] = nearest(training, queries, 1).squared[:, 0]
    return gaps


def _convex_shares(errors: Array) -> Array:
    """Return the shares, not negative and summing to one, whose mix of the columns is least."""
    sizes = np.linalg.norm(errors, axis=0)
    if not sizes.min() > 0:
        return np.eye(len(sizes))[sizes.argmin()]
    # The objective is homogeneous, so a solution with a soft sum rescales to the exact one.
    relative = sizes.min() / sizes
    system = np.vstack([np.linalg.qr(errors / sizes, mode="r"), relative])
    shares = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0] * relative
    return shares / shares.sum()
