"""The base of the extenders that have prediction intervals."""

import numpy as np

from alpframe.extenders.base import Extender
from alpframe.extenders.conformal.calibration import Calibration
from alpframe.geometry.neighbors import nearest
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class Intervals(Extender):
    """Gives intervals around its predictions, from ``calibration_`` and within ``limits_``."""

    calibration_: dict
    limits_: Array

    def predict_interval(self, X: Table, coverage: float = 0.9) -> tuple[Array, Array]:
        """Return bounds that hold the target of about ``coverage`` of new rows.

        They come from quantiles of the held-out errors, and are wider where those are large
        nearby and where the training rows are far away. They assume that new rows are drawn as
        the training rows were, and carry no finite-sample guarantee.
        """
        check_number("coverage", coverage, above=0, below=1)
        X, calibration, parts = self._checked_queries(X), Calibration(**self.calibration_), []
        calibration.check_coverage(coverage)
        with thread_limit(self.n_jobs):
            for batch in self._batches(X):
                centre = np.clip(self._predict(batch), *self._scaled_limits())
                features = self._features(batch)
                gaps = self._nearest(features)[0]
                below, above = calibration.half_widths(
                    self.points_, features, gaps, centre, coverage
                )
                parts.append(np.clip([centre - below, centre + above], *self._scaled_limits()))
        lower, upper = map(self._in_target_units, np.concatenate(parts, axis=1))
        return lower, upper

    def _scaled_limits(self) -> Array:
        """Return a skewed target's side of zero in the units of the fit: (2, targets)."""
        return (self.limits_ - self.y_offset_) / self.y_scale_

    def _nearest(self, features: Matrix) -> tuple[Array, Array]:
        """Return each query's gap, and the training row across it."""
        squared, indices = nearest(self.points_, self.points_.prepare(features), 1)
        return np.sqrt(squared[:, 0]), indices[:, 0]
