"""The base of the extenders that have prediction intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from alpframe.extenders.base import Extender
from alpframe.extenders.conformal.calibration import TUNED_COVERAGE, Calibration
from alpframe.extenders.conformal.grid import Grid
from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class Intervals(Extender):
    """Gives intervals around its predictions, from ``calibration_`` and within ``limits_``."""

    calibration_: dict[str, Any]
    limits_: Array
    grid_: dict[str, Any] | None = None

    def predict(self, X: Table, return_std: bool = False) -> Any:
        """Return the target's value at each row, and with ``return_std`` its error's deviation.

        That is the deviation of a normal error with the same 90 % interval, noise included.
        """
        if not return_std:
            return super().predict(X)
        lower, upper = self._quantiles(X, [(1 - TUNED_COVERAGE) / 2, (1 + TUNED_COVERAGE) / 2])
        return super().predict(X), (upper - lower) / (2 * ndtri((1 + TUNED_COVERAGE) / 2))

    def predict_interval(self, X: Table, coverage: float = 0.9) -> tuple[Array, Array]:
        """Return bounds that hold the target of about ``coverage`` of new rows.

        They come from quantiles of the held-out errors. They are wider where those are large
        nearby, where the training rows are far away, and between the levels of a grid. They assume
        that new rows are drawn as the training rows were, and carry no finite-sample guarantee.
        """
        check_number("coverage", coverage, above=0, below=1)
        lower, upper = self._bounds(X, [-coverage, coverage], is_checked=True)
        return lower, upper

    def predict_quantiles(self, X: Table, quantiles: Sequence[float]) -> Array:
        """Return the ends of the intervals as quantiles: (rows, quantiles), and then any targets.

        The median is the prediction.
        """
        if np.ndim(quantiles) != 1 or not len(quantiles):
            raise ValueError(f"quantiles must be a list, such as [0.1, 0.9], not {quantiles!r}.")
        for quantile in quantiles:
            check_number("Each of quantiles", quantile, above=0, below=1)
        return np.stack(self._quantiles(X, quantiles, is_checked=True), axis=1)

    def _quantiles(
        self, X: Table, shares: Sequence[float], is_checked: bool = False
    ) -> list[Array]:
        return self._bounds(X, [round(2 * share - 1, 12) for share in shares], is_checked)

    def _bounds(self, X: Table, coverages: list[float], is_checked: bool) -> list[Array]:
        """Return the upper end of each interval, or for a negative coverage its lower end."""
        X, calibration, parts = self._checked_queries(X), Calibration(**self.calibration_), []
        distinct = np.unique(np.abs(coverages))
        if is_checked:
            calibration.check_coverage(distinct[-1])
        with thread_limit(self.n_jobs):
            for batch in self._batches(X):
                centre = np.clip(self._predict(batch), *self._scaled_limits())
                features = self._features(batch)
                gaps = self._nearest(features)[0]
                widths = calibration.half_widths(self.points_, features, gaps, centre, distinct)
                if self.grid_ is not None:
                    doubt = Grid(**self.grid_).doubt(batch, self._predict, centre.shape[1])
                    widths = np.hypot(
                        widths, np.multiply.outer(ndtri((1 + distinct) / 2), doubt)[:, None]
                    )
                own = widths[
                    np.searchsorted(distinct, np.abs(coverages)), np.greater(coverages, 0) * 1
                ]
                parts.append(centre + np.sign(coverages)[:, None, None] * own)
        bounds = np.clip(np.concatenate(parts, axis=1), *self._scaled_limits())
        return list(map(self._in_target_units, bounds))

    def _keep_calibration(self, calibration: Calibration, points: Points) -> None:
        """Store what the intervals need. ``points`` are the rows in the caller's features."""
        self.calibration_, self.grid_ = calibration._asdict(), None
        if grid := Grid.of(points):
            self.grid_ = grid._asdict()

    def _scaled_limits(self) -> Array:
        """Return a skewed target's side of zero in the units of the fit: (2, targets)."""
        return (self.limits_ - self.y_offset_) / self.y_scale_

    def _nearest(self, features: Matrix) -> tuple[Array, Array]:
        """Return each query's gap, and the training row across it."""
        squared, indices = nearest(self.points_, self.points_.prepare(features), 1)
        return np.sqrt(squared[:, 0]), indices[:, 0]
