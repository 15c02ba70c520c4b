"""What the pyramids share around their loop: parameters, stored levels and Algorithm 2."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from alpframe.extenders.base import Extender
from alpframe.extenders.descent import Descent, descend
from alpframe.extenders.ladder import MOST_LEVELS, first_scale, ladder
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.kernels.operator import Operator
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class Pyramid(Extender):
    """A sum of kernel averages of residuals, each at a finer scale than the last."""

    kernel: Kernel | str | None
    sigma0: float | str
    max_levels: int | None

    def check_params(self) -> None:
        super().check_params()
        resolve_kernel(self.kernel)
        check_number("sigma0", self.sigma0, above=0, also=["auto"])
        check_number("max_levels", self.max_levels, at_least=1, whole=True, also=[None])

    def staged_predict(self, X: Table) -> Iterator[Array]:
        """Yield the prediction after each level in use; the last is that of :meth:`predict`."""
        X = self._checked_queries(X)
        with thread_limit(self.n_jobs):
            steps = np.concatenate([self._steps(rows) for rows in self._batches(X)], axis=1)
        return map(self._in_target_units, np.cumsum(steps, axis=0))

    def _bind(self, points: Points) -> Operator:
        self.kernel_ = resolve_kernel(self.kernel)
        return self.kernel_.bind(points)

    def _descend(
        self, smooth: Smoother, y: Array, mu: float, is_done: Callable[[Array], bool]
    ) -> Descent:
        with smooth.operator.fitting():
            self.sigma0_, self.mu_ = first_scale(smooth.operator, self.sigma0), float(mu)
            sigmas = ladder(smooth.operator, self.sigma0_, mu, self.max_levels)
            descent = descend(smooth, smooth.start(y), sigmas, is_done)
        self.sigmas_ = descent.sigmas
        if self.max_levels is None and len(self.sigmas_) == MOST_LEVELS:
            warnings.warn(
                f"The pyramid was cut off at {MOST_LEVELS} levels, before it reached the data's "
                "resolution. Raise mu or max_levels.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return descent

    def _keep(self, smooth: Smoother, descent: Descent, gains: Array) -> None:
        """Store the levels in use, where ``gains`` says how much of each every target takes."""
        n_levels = np.count_nonzero(gains, axis=0)
        self.n_levels_ = self._per_target(n_levels)
        self.gains_ = gains[: n_levels.max()]
        self.residuals_ = np.stack(descent.residuals[: n_levels.max()])
        self.points_ = smooth.operator.points

    def _predict(self, rows: Matrix) -> Array:
        return np.cumsum(self._steps(rows), axis=0)[-1]

    def _steps(self, rows: Matrix) -> Array:
        sigmas = self.sigmas_[: len(self.residuals_)]
        steps = self.kernel_.bind(self.points_).extend(rows, self.residuals_, sigmas)
        return steps * self.gains_[:, None]


def up_to(last_levels: Array, n_levels: int) -> Array:
    """Return gains of one for the levels up to each index in ``last_levels``, and zero after."""
    return np.less_equal.outer(np.arange(n_levels), last_levels).astype(float)
