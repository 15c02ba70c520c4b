"""A Gaussian process's posterior mean: Rasmussen and Williams 2006, chapter 2.

It is exact on a small table. On a large one it is exact within blocks: see ``system``.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.covariance import Covariance
from alpframe.extenders.metric.features import Warp, project
from alpframe.extenders.metric.learning import LearnedKernel
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.process.partition import bisect, choose_landmarks
from alpframe.extenders.process.system import Solution, System
from alpframe.geometry import Points
from alpframe.geometry.neighbors import build_index, nearest
from alpframe.geometry.search.scan import grouped
from alpframe.kernels.operator import with_ones
from alpframe.runtime.threads import blocks as slices
from alpframe.runtime.threads import run_threaded
from alpframe.runtime.types import Array, Matrix

MARGIN = 0.25
"""A query farther beyond a feature's range, as a share of that range, counts as lying there."""

# Larger blocks are more accurate, at a cost that grows with their square. Between these bounds,
# rows times block size is held constant.
_BLOCK_ROWS, _BLOCK_PAIRS = (512, 1024), 10**7
_QUERY_ROWS = 512  # whose kernel with a block fits the processor's cache
# A pilot takes every eighth block, and enough to cover the table. It must save most of the work.
_PILOT_STRIDE, _FEWEST_PILOT_BLOCKS, _LEAST_PILOT_STRIDE = 8, 32, 4


@dataclass
class GaussianProcess:
    """A fitted process. See :class:`Solution` for its ``weights`` and ``shared``."""

    warp: dict[str, Any]
    covariance: dict[str, Any]
    rows: Array
    """The warped training rows: (rows, features)."""
    block_of: Array
    landmarks: Array
    """Which rows are the landmarks."""
    weights: Array
    shared: Array

    def predict(self, X: Matrix) -> Array:
        """Return the posterior mean: (rows, targets)."""
        if len(self.shared) == 1:
            return self.predict_near(X, np.zeros(X.shape[0], dtype=np.intp))
        queries = self._points.prepare(self._coordinates(Warp(**self.warp)(X)))
        return self.predict_near(X, nearest(self._points, queries, 1).indices[:, 0])

    def predict_near(self, X: Matrix, nearest_rows: Array) -> Array:
        """Predict each row in the block of its nearest training row."""
        queries, covariance = Warp(**self.warp)(X, MARGIN), Covariance(**self.covariance)
        out = np.empty((len(queries), self.weights.shape[1]))

        def fill(job: tuple[int, Array]) -> None:
            block, chosen = job
            members = self._members[block]
            kernel = covariance(queries[chosen], self.rows[np.append(members, self.landmarks)])
            out[chosen] = with_ones(kernel) @ np.vstack([self.weights[members], self.shared[block]])

        visitors = grouped(self.block_of[nearest_rows]).items()
        run_threaded(fill, [(b, v[s]) for b, v in visitors for s in slices(len(v), _QUERY_ROWS)])
        return out

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _coordinates(self, rows: Array) -> Array:
        return project(rows, Covariance(**self.covariance).joint_projection())

    @cached_property
    def _points(self) -> Points:
        points = Points(self._coordinates(self.rows))
        build_index(points)
        return points

    @cached_property
    def _members(self) -> dict[int, Array]:
        return grouped(self.block_of)


def fit_gaussian_process(
    problem: Problem, kernel: LearnedKernel, y: Array, folds: Folds
) -> tuple[GaussianProcess, Array]:
    """Return the process, and its held-out errors in ``folds``."""
    rows, blocks, landmarks = _partition(problem, kernel)
    solution = _solve(problem, kernel, y, folds, rows, blocks, landmarks)
    block_of = np.empty(len(y), dtype=np.intp)
    for number, block in enumerate(blocks):
        block_of[block] = number
    parts = kernel.warp._asdict(), kernel.covariance._asdict()
    return GaussianProcess(*parts, rows, block_of, landmarks, *solution[:2]), solution.errors


def pilot_errors(
    problem: Problem, kernel: LearnedKernel, y: Array, folds: Folds
) -> tuple[Array, Array] | None:
    """Solve only some of the blocks, or return None if that would save too little.

    Return which of the folds' held-out predictions lie in them, and their errors.
    """
    stride = min(_count_blocks(len(y)) // _FEWEST_PILOT_BLOCKS, _PILOT_STRIDE)
    if stride < _LEAST_PILOT_STRIDE:
        return None
    rows, blocks, landmarks = _partition(problem, kernel)
    is_inside = np.zeros(len(y), dtype=bool)
    is_inside[np.concatenate(blocks[::stride])] = True
    inside = folds.tested_only_on(is_inside[:, None])
    errors = _solve(problem, kernel, y, inside, rows, blocks[::stride], landmarks).errors
    return is_inside[folds.tests.nonzero()[0]], errors


def _partition(problem: Problem, kernel: LearnedKernel) -> tuple[Array, list[Array], Array]:
    """Return the warped rows, the blocks, and half a block's worth of landmarks."""
    rows = kernel.warp(problem.points.X)
    if not problem.is_large:
        return rows, [np.arange(len(rows))], np.arange(0)
    coordinates = project(rows, kernel.covariance.joint_projection())
    blocks = bisect(coordinates, np.arange(len(rows)), _count_blocks(len(rows)))
    return rows, blocks, choose_landmarks(coordinates, problem.copies, _block_rows(len(rows)) // 2)


def _solve(
    problem: Problem,
    kernel: LearnedKernel,
    y: Array,
    folds: Folds,
    rows: Array,
    blocks: list[Array],
    landmarks: Array,
) -> Solution:
    means = np.average(y, axis=0, weights=problem.precisions)
    system = System(kernel.covariance, rows, rows[landmarks], problem.precisions, problem.groups)
    solution = system.solve(y - means, blocks, folds)
    solution.shared[:, -1] += means
    return solution


def _block_rows(n_rows: int) -> int:
    return int(np.clip(_BLOCK_PAIRS // n_rows, *_BLOCK_ROWS))


def _count_blocks(n_rows: int) -> int:
    return -(-n_rows // _block_rows(n_rows))
