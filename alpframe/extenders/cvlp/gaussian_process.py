"""The Gaussian-process (kernel ridge) component: Rasmussen and Williams 2006, chapter 2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.cluster import kmeans_plusplus

from alpframe.extenders.cvlp.covariance import Covariance
from alpframe.extenders.cvlp.features import Warp, project
from alpframe.extenders.cvlp.gaps import Tests
from alpframe.extenders.cvlp.metric import LearnedKernel, NestedKernels
from alpframe.extenders.cvlp.problem import Problem, no_folds
from alpframe.extenders.cvlp.system import System
from alpframe.extenders.folds import Folds
from alpframe.geometry.scales import sample_rows
from alpframe.kernels.operator import with_ones
from alpframe.runtime.threads import blocks as slices
from alpframe.runtime.threads import map_threaded, run_threaded
from alpframe.runtime.types import Array, Matrix

_BLOCK_ROWS = (512, 1024)
_BLOCK_PAIRS = 10**7  # rows times block size, which between those bounds keeps the work about level
_LANDMARK_CANDIDATES = 10_000  # k-means++ spreads the landmarks evenly among so many rows
_MARGIN = 0.25  # of a feature's range; a query beyond it counts as lying there
_QUERY_ROWS = 512  # whose kernel with a block fits the processor's cache


@dataclass
class GaussianProcess:
    """A fitted process. See :class:`System` for its blocks, landmarks and weights."""

    warp: dict[str, Any]
    covariance: dict[str, Any]
    rows: Array
    """The warped training rows."""
    block_of: Array
    landmarks: Array
    weights: Array
    shared: Array

    def __call__(self, X: Matrix, nearest_rows: Array) -> Array:
        """Predict each row in the block of its nearest training row: (rows, targets)."""
        queries, covariance = Warp(**self.warp)(X, _MARGIN), Covariance(**self.covariance)
        out = np.empty((len(queries), self.weights.shape[1]))

        def fill(job: tuple[int, Array]) -> None:
            block, chosen = job
            members = self._members[block]
            out[chosen] = covariance(queries[chosen], self.rows[members]) @ self.weights[members]
            through = with_ones(covariance(queries[chosen], self.rows[self.landmarks]))
            out[chosen] += through @ self.shared[block]

        visitors = _by_block(self.block_of[nearest_rows]).items()
        run_threaded(fill, [(c, v[b]) for c, v in visitors for b in slices(len(v), _QUERY_ROWS)])
        return out

    @cached_property
    def _members(self) -> dict[int, Array]:
        return _by_block(self.block_of)


def fit_gaussian_process(
    problem: Problem, tests: Tests, kernels: NestedKernels, y: Array
) -> tuple[Callable[[], dict[str, Any]], Array]:
    """Return a function that gives the process's fields, and the predictions at the tests."""
    if len(kernels.outer) == 1:
        fields, errors = _solve(problem, kernels.final, y, tests.folds)
        return lambda: fields, y[tests.rows] - errors

    def errors_in(fold: int) -> Array:
        return _solve(problem, kernels.outer[fold], y, tests.folds_of(problem.outer == fold))[1]

    # A large table's blocks take the threads.
    parts = map_threaded(errors_in, range(len(kernels.outer)), 1 if problem.is_large else None)
    predictions = y[tests.rows]
    for fold, errors in enumerate(parts):
        predictions[problem.outer[tests.rows] == fold] -= errors
    return lambda: _solve(problem, kernels.final, y, no_folds(len(y)))[0], predictions


def _solve(
    problem: Problem, kernel: LearnedKernel, y: Array, folds: Folds
) -> tuple[dict[str, Any], Array]:
    """Return the process's fields, and its errors at the tests of ``folds``."""
    rows, weights = kernel.warp(problem.points.X), problem.precisions
    blocks, landmarks = [np.arange(len(y))], np.arange(0)
    if problem.is_large:
        coordinates = project(rows, kernel.covariance.joint_projection())
        size = int(np.clip(_BLOCK_PAIRS // len(y), *_BLOCK_ROWS))
        blocks = _cut(coordinates, blocks[0], -(-len(y) // size))
        distinct = np.unique(problem.copies, return_index=True)[1]
        some = distinct[sample_rows(len(distinct), _LANDMARK_CANDIDATES)]
        chosen = kmeans_plusplus(coordinates[some], min(size // 2, len(some)), random_state=0)[1]
        landmarks = some[np.unique(chosen)]
    means = np.average(y, axis=0, weights=weights)
    system = System(kernel.covariance, rows, rows[landmarks], weights, problem.groups)
    solution = system.solve(y - means, blocks, folds)
    solution.shared[:, -1] += means
    block_of = np.empty(len(y), dtype=np.intp)
    for number, block in enumerate(blocks):
        block_of[block] = number
    parts = kernel.warp._asdict(), kernel.covariance._asdict()
    return vars(GaussianProcess(*parts, rows, block_of, landmarks, *solution[:2])), solution.errors


def _cut(coordinates: Array, rows: Array, count: int) -> list[Array]:
    """Cut rows into ``count`` compact blocks of equal size, each time across the principal axis."""
    if count == 1:
        return [np.sort(rows)]
    sample = coordinates[rows[sample_rows(len(rows), 1000)]]
    sample = sample - sample.mean(axis=0)
    axis = sample.std(axis=0)
    for _ in range(8):  # power iteration; a roughly right axis will do
        axis = sample.T @ (sample @ axis)
        axis /= np.abs(axis).max() or 1.0
    rows = rows[np.argsort(np.einsum("ij,j->i", coordinates[rows], axis), kind="stable")]
    half = count // 2
    first, second = np.split(rows, [len(rows) * half // count])
    return _cut(coordinates, first, half) + _cut(coordinates, second, count - half)


def _by_block(block_of: Array) -> dict[int, Array]:
    order = np.argsort(block_of, kind="stable")
    blocks, starts = np.unique(block_of[order], return_index=True)
    return dict(zip(blocks.tolist(), np.split(order, starts[1:]), strict=True))
