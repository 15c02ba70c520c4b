"""A level that solves a regularised system: kernel ridge regression in a learned metric."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import skew

from alpframe.extenders.cvlp.covariance import Covariance
from alpframe.extenders.cvlp.features import Warp, project
from alpframe.extenders.cvlp.metric import Metric
from alpframe.extenders.cvlp.problem import EXACT_ROWS, Problem
from alpframe.extenders.cvlp.system import System
from alpframe.extenders.folds import Folds
from alpframe.geometry.scales import sample_rows
from alpframe.kernels.operator import with_ones
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

_CELL_ROWS = (512, 1024)
_CELL_PAIRS = 10**7  # rows times cell size, which between those bounds keeps the work about level
_MARGIN = 0.25  # of a feature's range; a query beyond it counts as lying there
_MILD_SKEW = 0.5
_KNEES = 2.0 ** np.arange(-1, 5)  # in standard deviations


class Logarithm(NamedTuple):
    """Maps each target to log(1 + slope·(y − origin)), to undo its skew. Slope 0 leaves it."""

    origins: Array
    slopes: Array
    highest: Array
    """A bound on the result, which keeps the inverse from exploding."""

    @classmethod
    def of(cls, y: Array) -> "Logarithm":
        """Return the map that makes each skewed column most nearly symmetric."""
        origins, slopes = y.min(axis=0), np.zeros(y.shape[1])
        for target, column in enumerate(y.T):
            # No curve makes a target with two values symmetric.
            if len(np.unique(column)) > 2 and abs(lean := skew(column)) > _MILD_SKEW:
                origins[target] = column.min() if lean > 0 else column.max()
                tried = np.sign(lean) / (_KNEES * column.std())
                left = skew(np.log1p(tried[:, None] * (column - origins[target])), axis=1)
                slopes[target] = tried[np.abs(left).argmin()]
        return cls(origins, slopes, np.log1p(2 * np.abs(slopes) * np.ptp(y, axis=0)))

    def both(self, y: Array) -> Array:
        """Return the targets, and then the logarithms of the skewed ones."""
        return np.hstack([y, np.log1p(self.slopes * (y - self.origins))[:, self.slopes != 0]])

    def undone(self, both: Array) -> Array:
        """Turn predictions of :meth:`both` into two of the targets: (2, rows, targets)."""
        n_targets, bent = len(self.slopes), self.slopes != 0
        out = np.stack([both[:, :n_targets]] * 2)
        grown = np.expm1(np.minimum(both[:, n_targets:], self.highest[bent]))
        out[1][:, bent] = self.origins[bent] + grown / self.slopes[bent]
        return out


class SolvedLevel(NamedTuple):
    """A fitted level, which predicts each target twice: directly, and through its logarithm."""

    warp: dict[str, Any]
    covariance: dict[str, Any]
    logarithm: dict[str, Any]
    rows: Array
    cell_of: Array
    landmarks: Array
    weights: Array
    shared: Array
    shifts: Array
    """What the way through the logarithm loses of the mean."""

    def __call__(self, X: Matrix, nearest_rows: Array) -> Array:
        """Predict each row in the cell of its nearest training row: (2, rows, targets)."""
        queries, covariance = Warp(**self.warp)(X, _MARGIN), Covariance(**self.covariance)
        out, cell_of = np.empty((len(queries), self.weights.shape[1])), self.cell_of[nearest_rows]
        members, visitors = (_by_cell(of, len(self.shared)) for of in (self.cell_of, cell_of))

        def fill(job: tuple[int, Array]) -> None:
            cell, chosen = job
            own = covariance(queries[chosen], self.rows[members[cell]])
            shared = with_ones(covariance(queries[chosen], self.rows[self.landmarks]))
            out[chosen] = own @ self.weights[members[cell]] + shared @ self.shared[cell]

        jobs = [(c, rows[b]) for c, rows in enumerate(visitors) for b in blocks(len(rows), 512)]
        run_threaded(fill, jobs)
        return Logarithm(**self.logarithm).undone(out) + self.shifts


def solve_level(
    problem: Problem, X: Matrix, metric: Metric, folds: Folds
) -> tuple[SolvedLevel, Array]:
    """Return the level, and its errors at the tests of ``folds``: (2, tests, targets)."""
    y, rows, logarithm = problem.y, metric.warp(X), Logarithm.of(problem.y)
    cells, landmarks = [np.arange(len(y))], np.arange(0)
    if len(y) > EXACT_ROWS:
        coordinates = project(rows, metric.covariance.joint_projection())
        size = int(np.clip(_CELL_PAIRS // len(y), *_CELL_ROWS))
        cells = _cut(coordinates, cells[0], -(-len(y) // size))
        distinct = np.unique(problem.copies, return_index=True)[1]
        landmarks = distinct[sample_rows(len(distinct), size // 2)]
    weights = np.ones(len(y)) if problem.weights is None else problem.weights
    weights = np.maximum(weights / np.average(weights, weights=weights), 1e-12)
    both = logarithm.both(y)
    means = np.average(both, axis=0, weights=weights)
    system = System(metric.covariance, rows, rows[landmarks], weights, problem.groups)
    solution = system.solve(both - means, cells, folds)
    solution.shared[:, -1] += means

    tested, fold_of = folds.tests.nonzero()
    errors = y[tested] - logarithm.undone(both[tested] - solution.errors)
    is_own = fold_of < problem.folds.tests.shape[1]
    losses = np.average((errors - errors[0])[:, is_own], axis=1, weights=weights[tested[is_own]])
    cell_of = np.empty(len(y), dtype=np.intp)
    for number, cell in enumerate(cells):
        cell_of[cell] = number
    parts = metric.warp._asdict(), metric.covariance._asdict(), logarithm._asdict()
    level = SolvedLevel(*parts, rows, cell_of, landmarks, *solution[:2], losses[:, None])
    return level, errors - level.shifts


def _cut(coordinates: Array, rows: Array, count: int) -> list[Array]:
    """Cut rows into ``count`` compact cells of equal size, each time across the widest axis."""
    if count == 1:
        return [np.sort(rows)]
    sample = coordinates[rows[sample_rows(len(rows), 1000)]]
    sample = sample - sample.mean(axis=0)
    axis = sample.std(axis=0)
    for _ in range(8):
        axis = sample.T @ (sample @ axis)
        axis /= np.abs(axis).max() or 1.0
    rows = rows[np.argsort(np.einsum("ij,j->i", coordinates[rows], axis), kind="stable")]
    half = count // 2
    first, second = np.split(rows, [len(rows) * half // count])
    return _cut(coordinates, first, half) + _cut(coordinates, second, count - half)


def _by_cell(cell_of: Array, n_cells: int) -> list[Array]:
    ends = np.cumsum(np.bincount(cell_of, minlength=n_cells))
    return np.split(np.argsort(cell_of, kind="stable"), ends[:-1])
