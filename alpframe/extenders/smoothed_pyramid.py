"""Algorithm 2 for any smoother: how ``lp`` and ``alp`` predict from their stored levels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from alpframe.extenders.pyramid import Pyramid, last_levels, up_to
from alpframe.extenders.smoothers import AverageSmoother
from alpframe.extenders.smoothers.checked import CheckedSmoother
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array, Matrix

_KEPT_FLOATS = 2**24  # of statistics between predictions, and of their means for one block


class SmoothedPyramid(Pyramid):
    """A pyramid whose levels are estimates by ``smoother_``."""

    smoother_: Any = AverageSmoother()  # that of the models that name none

    def _gains_in_use(self) -> Array:
        """Follow ``n_levels_`` if it was set after the fit."""
        lasts, n_kept = np.ravel(self.n_levels_) - 1, len(self.gains_)
        if not 0 <= lasts.min() <= lasts.max() < n_kept:
            raise ValueError(
                f"n_levels_ was set to {self.n_levels_}, but the fit kept {n_kept} levels. "
                "Choose the level by a stopping rule of your own: the parameter stop."
            )
        return np.where(lasts == last_levels(self.gains_), self.gains_, up_to(lasts, n_kept))

    def _whole_steps(self, X: Matrix) -> Array:
        """Return the smoother's estimate of each level's residuals at the queries."""
        smoother = CheckedSmoother(self.smoother_)
        steps = np.empty((len(self.residuals_), X.shape[0], self.residuals_.shape[2]))
        for levels, statistics in self._statistics(smoother):
            sigmas = self.sigmas_[levels]
            for block in blocks(X.shape[0], _KEPT_FLOATS // statistics[:, 0].size):
                queries = smoother.transform(X[block])
                means = self._means_at(X[block], statistics, sigmas)
                for step, own, sigma in zip(steps[levels], means, sigmas, strict=True):
                    step[block] = smoother.estimate(own, queries, sigma, steps.shape[2])
        return steps

    def _statistics(self, smoother: CheckedSmoother) -> Iterator[tuple[slice, Array]]:
        """Yield levels with their statistics: all at once and kept, unless they are too many."""

        def of_all_levels() -> tuple[Matrix, Array | None]:
            rows = smoother.transform(self.points_.X)
            size = smoother.statistics(rows, self.residuals_[0]).size * len(self.residuals_)
            if size > max(_KEPT_FLOATS, 2 * self.residuals_.size):
                return rows, None
            return rows, np.stack([smoother.statistics(rows, each) for each in self.residuals_])

        rows, kept = self.points_.remember("statistics", of_all_levels, self.residuals_)
        if kept is not None:
            yield slice(len(kept)), kept
            return
        for level, residual in enumerate(self.residuals_):
            yield slice(level, level + 1), np.array([smoother.statistics(rows, residual)])
