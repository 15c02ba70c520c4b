"""A sparse Gaussian process for large tables: kernel ridge regression on inducing points.

This is the subset of regressors (Rasmussen and Williams 2006, section 8.3.1). With K the kernel
from the rows to these landmarks, and M that among them, it solves (KᵀK + λM) a = Kᵀy.

The blocks of ``gaussian_process`` follow fine detail, but each fits some of its own noise, so more
rows gain them little on a smooth, noisy target. Here every coefficient averages over all rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.cholesky import cholesky, gram, solve_factored
from alpframe.extenders.metric.covariance import Covariance
from alpframe.extenders.metric.features import Warp, project
from alpframe.extenders.metric.learning import LearnedKernel
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.process.gaussian_process import MARGIN
from alpframe.extenders.process.partition import choose_landmarks
from alpframe.geometry.scales import sample_rows
from alpframe.kernels.operator import with_ones
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks, map_threaded, run_threaded, thread_count
from alpframe.runtime.types import Array, Matrix

_LANDMARKS = 1024  # more are more accurate, but so many cost what the blocks do
# λ over the kernel's variance. The learned noise is no guide, as a fine term may stand in for it.
_PENALTIES = 10.0 ** np.arange(-6, 2)
_PENALTY_ROWS = 4096  # of the first fold; enough to tell those apart
_JITTER = 1e-14  # of the trace of KᵀK, and so well above its rounding
_BATCH_ROWS = 2048  # enough for a product to run at full speed


@dataclass
class SparseProcess:
    """A constant, plus kernels around the landmarks."""

    warp: dict[str, Any]
    covariance: dict[str, Any]
    centres: Array
    """The landmarks, warped: (points, features)."""
    coefficients: Array
    """Shaped (points, targets)."""
    means: Array

    def predict(self, X: Matrix) -> Array:
        rows, covariance = Warp(**self.warp)(X, MARGIN), Covariance(**self.covariance)

        def predict(batch: slice) -> Array:
            return covariance(rows[batch], self.centres) @ self.coefficients + self.means

        return np.concatenate(list(map_threaded(predict, blocks(len(rows), _BATCH_ROWS))))


def fit_sparse_process(
    problem: Problem, kernel: LearnedKernel, y: Array, folds: Folds
) -> tuple[SparseProcess, Array]:
    """Return the process, and its held-out errors in ``folds``."""
    rows, covariance = kernel.warp(problem.points.X), kernel.covariance.without_noise_term()
    coordinates = project(rows, covariance.joint_projection())
    centres = rows[choose_landmarks(coordinates, problem.copies, _LANDMARKS)]
    means, size = np.average(y, axis=0, weights=problem.precisions), len(centres) + 1
    prior = block_diag(covariance(centres), 1.0)

    def features(chosen: Array) -> Array:
        return covariance(rows[chosen], centres)

    whole, held = _normal_equations(features, size, y - means, problem.precisions, folds)
    jitter = _JITTER * whole.trace() * np.eye(size)

    def solve(equations: Array, penalty: float) -> Array:
        factor = cholesky(equations[:, :size] + jitter + penalty * prior)
        return solve_factored(factor, equations[:, size:])

    tested, fold_of = folds.tests.nonzero()
    penalties = _PENALTIES * covariance.amplitudes.sum()
    first = tested[fold_of == 0][sample_rows(np.sum(fold_of == 0), _PENALTY_ROWS)]
    at_first, scales = with_ones(features(first)), np.maximum(y.var(axis=0), 1e-300)

    def loss(penalty: float) -> float:
        errors = y[first] - means - at_first @ solve(whole - held[0], penalty)
        return problem.precisions[first] @ errors**2 @ (1 / scales)

    penalty = penalties[np.argmin(list(map_threaded(loss, penalties.tolist())))]
    errors = y[tested] - means

    def predict(fold: int) -> None:
        own, coefficients = np.flatnonzero(fold_of == fold), solve(whole - held[fold], penalty)
        for batch in blocks(len(own), _BATCH_ROWS):
            errors[own[batch]] -= with_ones(features(tested[own[batch]])) @ coefficients

    run_threaded(predict, range(len(held)))
    coefficients, parts = solve(whole, penalty), (kernel.warp._asdict(), covariance._asdict())
    process = SparseProcess(*parts, centres, coefficients[:-1], means + coefficients[-1])
    return process, errors


def _normal_equations(
    features: Callable[[Array], Array], size: int, y: Array, weights: Array, folds: Folds
) -> tuple[Array, Array]:
    """Return [KᵀK, Kᵀy] for all rows, and for each fold's held-out ones. K ends with ones."""
    n_folds, shape = folds.trains.shape[1], (size, size + y.shape[1])
    require_floats(
        (thread_count() + 1) * (n_folds + 1) * shape[0] * shape[1],
        f"A sparse Gaussian process with {n_folds:,} folds",
        "Use fewer folds (cv) or threads (n_jobs), or solve='none'.",
    )
    # In this order a fold mostly holds out all of a batch or none, which needs no second product.
    order = np.lexsort(folds.trains.T)

    def of_batch(batch: slice) -> tuple[Array, dict[int, Array]]:
        rows = order[batch]
        columns = np.hstack([features(rows), np.ones((len(rows), 1)), y[rows]])
        columns *= np.sqrt(weights[rows, None])
        sums = gram(columns, size)

        def of(is_held: Array) -> Array:
            if is_held.mean() <= 0.5:
                return gram(columns[is_held], size)
            return sums if is_held.all() else sums - gram(columns[~is_held], size)

        masks = enumerate(~folds.trains[rows].T)
        return sums, {fold: of(is_held) for fold, is_held in masks if is_held.any()}

    whole, held = np.zeros(shape), np.zeros((n_folds, *shape))
    for sums, by_fold in map_threaded(of_batch, blocks(len(y), _BATCH_ROWS)):
        whole += sums
        for fold, own in by_fold.items():
            held[fold] += own
    return whole, held
