"""What ``cvlp`` keeps of its pyramid and its blend, and how it predicts from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from alpframe.extenders.blend.stack import Stack
from alpframe.extenders.conformal.intervals import Intervals
from alpframe.extenders.cvlp.levels import Levels
from alpframe.extenders.cvlp.stages import Gains
from alpframe.extenders.cvlp.trend import Trend
from alpframe.extenders.importance import Importances
from alpframe.extenders.metric.mapped import Mapped
from alpframe.extenders.nested.gaps import band_weights
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.pyramid import Pyramid, up_to
from alpframe.extenders.ridge.regression import Linear
from alpframe.extenders.smoother import Smoother
from alpframe.runtime.types import Array, Matrix

MEMBERS = (
    *("linear", "kernel_ridge", "smooth", "rough", "squared_exponential"),
    *("sparse", "splines", "pyramid"),
)


class BlendedPyramid(Stack, Intervals, Mapped, Importances, Pyramid):
    """A pyramid in a learned metric, whose first level also carries the blend's other members."""

    blend_: dict[str, Any] | None
    trend_: dict[str, Any] | None

    @property
    def shares_(self) -> dict[str, Any]:
        """Each member's share of the blend at the usual gaps; one per column of a 2-D target."""
        counts = np.array([len(scores) for scores in self.calibration_["scores"]])
        counts[self.calibration_["n_usual"] :] = 0
        usual = counts / counts.sum()
        shares = self._shares(("constant", *MEMBERS, *self.part_names_), usual)
        if self.blend_ is None:
            shares["pyramid"] += 1
        else:
            gains, is_linear = Gains(**self.blend_), len(self.start_["coefficients"]) > 1
            shares["pyramid"] = usual @ (gains.plain + gains.faded)[:, 0]
            rest = np.maximum(usual @ gains.start - shares["pyramid"], 0)
            shares["linear" if is_linear else "constant"] += rest
        return {name: own.reshape(self.y_scale_.shape)[()] for name, own in shares.items()}

    def _keep_pyramid(
        self, problem: Problem, levels: Levels, sigmas: Array, errors: Array, n_levels: Array
    ) -> None:
        """Store the levels in use, with the scale and the held-out errors of every one tried."""
        smooth = Smoother(levels.operator, "keep", problem.weights, problem.folds)
        self.start_ = levels.start._asdict()
        self.loocv_curve_ = self._scaled_back(np.array(list(map(smooth.rmse, errors))))
        tried = levels.fitted._replace(sigmas=sigmas, errors=list(errors))
        self._keep(smooth, tried, up_to(n_levels - 1, len(sigmas)))

    def _in_target_units(self, values: Array) -> Array:
        return super()._in_target_units(np.clip(values, *self._scaled_limits()))

    def _batches(self, X: Matrix) -> Iterator[Matrix]:
        """Yield the queries as they came, since each member has its own coordinates."""
        return self._raw_batches(X)

    def _predict(self, X: Matrix) -> Array:
        return Pyramid._predict(self, X)

    def _steps(self, X: Matrix) -> Array:
        X, beyond = Trend(**self.trend_).split(X) if self.trend_ else (X, 0.0)
        features = self._features(X)
        steps = super()._steps(features)
        start = Linear(**self.start_)(self.points_.prepare(features))
        if self.blend_ is None:
            steps[0] += start
            return steps
        gains, (gaps, rows) = Gains(**self.blend_), self._nearest(features)
        steps = gains(gaps, self.sigmas_, start, steps)
        steps[0] += beyond
        for targets, part in self._parts(X, band_weights(gaps, gains.knots), rows):
            steps[0][:, targets] += part
        return steps
