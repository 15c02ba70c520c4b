"""Combine all levels with shares fitted to their held-out errors, for each band of gaps.

The candidates are the solved levels and every stage of the pyramid, once as it is and once faded.
A normalised kernel hands a query its nearest point's residual however far away that is; fading
shrinks each level's step by exp(−gap²/σ²), so fine detail is used only where there is a training
row to vouch for it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from alpframe.extenders.cvlp.averaged import Averaged
from alpframe.extenders.cvlp.gaps import Tests, band_weights, held_out_neighbors, neighbor_mean
from alpframe.extenders.cvlp.problem import Problem
from alpframe.extenders.ladder import best_levels
from alpframe.runtime.types import Array

_BORROWED_TESTS = 200  # how much the usual band counts in each band's shares


class Blend(NamedTuple):
    """What each band takes of each part. The last axis is the target's."""

    knots: Array
    trend: Array
    """Shaped (bands, targets)."""
    plain: Array
    """Shaped (bands, levels, targets), as is ``faded``."""
    faded: Array
    solved: Array
    """Shaped (bands, solved candidates, targets)."""

    @classmethod
    def of_format_1(cls, faded_shares: Array) -> "Blend":
        """Return the single band of a model whose steps already carry their gains."""
        faded = faded_shares[None]
        return cls(np.ones(1), np.ones_like(faded[:, 0]), 1 - faded, faded, faded[:, :0])

    def n_levels(self) -> Array:
        """Return each target's last level with a share, or 1."""
        return np.maximum(np.count_nonzero((self.plain + self.faded).any(axis=0), axis=0), 1)

    def __call__(
        self, gaps: Array, sigmas: Array, trend: Array, steps: Array, solved: Array
    ) -> Array:
        """Return what each level adds. The first also carries the trend and the solved levels."""
        weights, count = band_weights(gaps, self.knots), len(steps)

        def at_gaps(shares: Array) -> Array:
            return np.einsum("rb,blt->lrt", weights, shares)

        faded = at_gaps(self.faded[:, :count]) * fade(gaps, sigmas[:count])[..., None]
        steps = steps * (at_gaps(self.plain[:, :count]) + faded)
        steps[0] += (weights @ self.trend) * trend + np.sum(at_gaps(self.solved) * solved, axis=0)
        return steps


def fit_blend(
    problem: Problem, tests: Tests, averaged: Averaged, solved: Array, optimism: Array
) -> Blend:
    """Blend the pyramid's stages with candidates whose errors are ``solved``.

    ``optimism`` enlarges the errors of the pyramid's levels, and then those of each candidate.
    """
    stages, fades = averaged.stage_errors, fade(tests.gaps, averaged.descent.sigmas)
    n_levels, counts = len(fades), np.bincount(tests.bands)
    factors = np.r_[1.0, np.full(2 * n_levels, optimism[0]), optimism[1:]]
    roots = 1.0 if problem.weights is None else np.sqrt(problem.weights[tests.rows, None])
    shares = np.zeros((len(counts), len(factors), stages.shape[2]))
    for target in range(stages.shape[2]):
        errors = np.vstack([stage_errors(stages[..., target], fades), solved[..., target]])
        errors = errors.T * factors * roots
        # A triangular factor stands for all of a band's tests.
        own: list[Any] = [
            np.linalg.qr(errors[tests.bands == band], "r") for band in range(len(counts))
        ]
        sizes = np.array([np.linalg.norm(part, axis=0).min() for part in own])
        usual = own[tests.n_usual - 1] / (sizes[tests.n_usual - 1] or 1.0)
        for band, borrowed in enumerate(sizes * np.sqrt(_BORROWED_TESTS / counts)):
            # Across a wide gap a fold's weights underflow where a query's would not, so there
            # only the faded stages' errors are true.
            allowed = np.r_[0, 1 if band < tests.n_usual else 1 + n_levels : len(factors)]
            system = np.vstack([own[band], borrowed * usual])
            shares[band, allowed, target] = convex_shares(system[:, allowed])
    _, plain, faded, of_solved = np.split(shares, [1, 1 + n_levels, 1 + 2 * n_levels], axis=1)
    # A level's step is part of its own stage and of every later one.
    plain, faded = (np.cumsum(part[:, ::-1], axis=1)[:, ::-1].copy() for part in (plain, faded))
    return Blend(tests.knots, 1 - of_solved.sum(axis=1), plain, faded, of_solved.copy())


def blended_errors(
    blend: Blend, tests: Tests, averaged: Averaged, solved: Array, optimism: Array
) -> Array:
    """Return the blend's held-out errors, enlarged by the optimism of the parts that it takes."""
    stages, sigmas = averaged.stage_errors, averaged.descent.sigmas
    errors = blend(tests.gaps, sigmas, stages[0], np.diff(stages, axis=0), solved).sum(axis=0)
    excess = (optimism[0] - 1) * (blend.plain + blend.faded)[:, 0]
    excess += np.einsum("s,bst->bt", optimism[1:] - 1, blend.solved)
    return errors * (1 + band_weights(tests.gaps, tests.knots) @ excess)


def local_errors(problem: Problem, tests: Tests, averaged: Averaged, k: int) -> Array:
    """Return each test's error at the level that its ``k`` neighbours would choose."""
    by_level, rows = averaged.stage_errors[1:], tests.rows[tests.is_own]
    squares = by_level[:, tests.is_own].swapaxes(0, 1) ** 2
    if problem.weights is not None:
        squares *= problem.weights[rows, None, None]
    found = held_out_neighbors(problem.points, tests.folds, rows, min(k, len(rows)))
    levels = best_levels(np.sqrt(neighbor_mean(squares, *found)).swapaxes(0, 1))
    return np.take_along_axis(by_level, levels[None], axis=0)[0]


def stage_errors(stages: Array, fades: Array) -> Array:
    """Return one target's errors after each stage, and then after each faded stage."""
    return np.vstack([stages, stages[0] + np.cumsum(np.diff(stages, axis=0) * fades, axis=0)])


def fade(gaps: Array, sigmas: Array) -> Array:
    """Return the factor on each level's faded step: (levels, rows)."""
    with np.errstate(over="ignore"):
        return np.exp(-((gaps / sigmas[:, None]) ** 2))


def convex_shares(errors: Array) -> Array:
    """Return the shares, not negative and summing to one, whose mix of the columns is least."""
    sizes = np.linalg.norm(errors, axis=0)
    if not sizes.min() > 0:
        return np.eye(len(sizes))[sizes.argmin()]
    # The objective is homogeneous, so a solution with a soft sum rescales to the exact one.
    relative = sizes.min() / sizes
    system = np.vstack([np.linalg.qr(errors / sizes, mode="r"), relative])
    shares = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0] * relative
    return shares / shares.sum()
