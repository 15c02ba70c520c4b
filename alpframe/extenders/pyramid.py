"""What the pyramids share around their loop: parameters, stored levels and Algorithm 2.

Algorithm 2, the prediction, is from the paper that ``levels`` cites. Choosing the level for each
query follows its sequel, "Auto-adaptive multi-scale Laplacian pyramids for modeling non-uniform
data" (2020).
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from alpframe.extenders.base import Extender
from alpframe.extenders.ladder import MOST_LEVELS
from alpframe.extenders.levels import FittedLevels
from alpframe.extenders.smoother import Smoother, weighted_columns
from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import merged_nodes
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class Pyramid(Extender):
    """A sum of kernel averages of residuals, each at a finer scale than the last."""

    kernel: Kernel | str | None
    sigma0: float | str
    max_levels: int | None
    local_neighbors: int | None
    counts_weights = True
    """Whole-number weights may be read as repeated rows, so a run scales its weights to one."""

    def check_params(self) -> None:
        super().check_params()
        resolve_kernel(self.kernel)
        check_number("sigma0", self.sigma0, above=0, also=["auto"])
        check_number("max_levels", self.max_levels, at_least=1, whole=True, also=[None])
        check_number("local_neighbors", self.local_neighbors, at_least=1, whole=True, also=[None])

    def staged_predict(self, X: Table) -> Iterator[Array]:
        """Yield the prediction after each level in use; the last is that of :meth:`predict`."""
        X = self._checked_queries(X)
        with thread_limit(self.n_jobs):
            steps = np.concatenate([self._steps(part) for part in self._batches(X)], axis=1)
        return map(self._in_target_units, np.cumsum(steps, axis=0))

    def _keep(self, smooth: Smoother, fitted: FittedLevels, gains: Array) -> None:
        """Store the levels in use.

        ``gains`` says how much of each level every target takes: (levels, targets). With
        ``local_neighbors`` each query decides that, from the errors in ``fitted``.
        """
        self.sigmas_, self.sigma0_, self.mu_ = fitted.sigmas, float(fitted.sigmas[0]), fitted.mu
        if self.max_levels is None and len(self.sigmas_) == MOST_LEVELS:
            warnings.warn(
                f"The pyramid was cut off at {MOST_LEVELS} levels, before it reached the data's "
                "resolution. Raise mu or max_levels.",
                ConvergenceWarning,
                stacklevel=3,
            )
        self.weights_, self.scored_rows_ = smooth.weights, smooth.scored_rows
        self.level_errors_ = None
        if self.local_neighbors is not None:
            squares = np.stack(fitted.errors, axis=1) ** 2
            self.level_errors_ = squares * smooth.scored_weights[:, None, None]
            gains = np.ones_like(gains)
        n_levels = last_levels(gains) + 1
        self.n_levels_ = self._per_target(n_levels)
        self.gains_ = gains[: n_levels.max()]
        self.residuals_ = np.stack(fitted.residuals[: n_levels.max()])
        self.points_ = smooth.operator.points

    def _scored_points(self) -> Points:
        """Return the training points that have a held-out error, in the errors' order."""
        points, rows = self.points_, self.scored_rows_
        if points.remember("all scored", lambda: np.array_equal(rows, np.arange(len(points)))):
            return points
        return points.remember("scored", lambda: points.take(rows))

    def _predict(self, X: Matrix) -> Array:
        return np.cumsum(self._steps(X), axis=0)[-1]

    def _steps(self, X: Matrix) -> Array:
        """Return what each level adds for one batch: (levels, rows, targets)."""
        steps = self._whole_steps(X)
        if self.level_errors_ is None:
            return steps * self._gains_in_use()[:, None]
        scored = self._scored_points()
        nodes, k = merged_nodes(scored), self.local_neighbors or 1
        best = nodes.least_error(scored.prepare(X), k, self.level_errors_)
        return steps * up_to(best, len(steps))

    def _gains_in_use(self) -> Array:
        return self.gains_

    def _whole_steps(self, X: Matrix) -> Array:
        """Return the steps before their gains."""
        return self._means_at(X, self.residuals_, self.sigmas_[: len(self.residuals_)])

    def _means_at(self, X: Matrix, values: Array, sigmas: Array) -> Array:
        """Average ``values[l]`` at the scale ``sigmas[l]``: (levels, rows, columns)."""
        rows, operator = self.points_.prepare(X), self.kernel_.bind(self.points_)
        if self.weights_ is None:
            return operator.extend(rows, values, sigmas)
        weigh = partial(weighted_columns, values, self.weights_)
        sums = operator.extend(rows, self.points_.remember("weighted", weigh, values), sigmas)
        return sums[..., :-1] / sums[..., -1:]


def last_levels(gains: Array) -> Array:
    """Return the index of each target's last level with a gain, or 0."""
    return np.max((gains != 0) * np.arange(len(gains))[:, None], axis=0)


def up_to(lasts: Array, n_levels: int) -> Array:
    """Return gains of one for the levels up to each index in ``lasts``, and zero after."""
    return np.less_equal.outer(np.arange(n_levels), lasts).astype(float)
