"""One pyramid step at the training points: the Nadaraya–Watson smoother P of the paper."""

from typing import Literal

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.kernels.operator import Operator
from alpframe.runtime.types import Array

Diagonal = Literal["keep", "exclude", "paper"]


class Smoother:
    """Averages residuals shaped (rows, models, targets).

    Model 0 uses all rows. Each fold is one more model, whose held-out rows have no weight but
    still receive averages, so one pass of the kernel fits and validates them all.

    ``diagonal`` is what becomes of a point's weight on itself: "keep" it, "exclude" it before the
    weights are normalised, or zero it afterwards, as the "paper" does.
    """

    def __init__(
        self,
        operator: Operator,
        diagonal: Diagonal,
        weights: Array | None = None,
        folds: Folds | None = None,
    ) -> None:
        n_rows = len(operator.points)
        self.operator = operator
        self.diagonal = diagonal
        self.weights = weights
        self._frees_own_place = diagonal == "exclude"
        self.own_share = 0.0
        """The mean weight of a point on itself, P's diagonal, at the last scale."""
        self.model_weights = np.ones((n_rows, 1)) if weights is None else weights[:, None]
        self.scored_rows, self._scored_models = np.arange(n_rows), np.zeros(n_rows, dtype=np.intp)
        if folds is not None:
            self.model_weights = self.model_weights * np.insert(folds.trains, 0, True, axis=1)
            self.scored_rows, tested_folds = folds.tests.nonzero()
            self._scored_models = 1 + tested_folds
        self.scored_weights = self.model_weights[self.scored_rows, 0]

    def start(self, y: Array) -> Array:
        """Return the residual before the first level: the target, once for each model."""
        return np.repeat(y[:, None], self.model_weights.shape[1], axis=1)

    def errors(self, residual: Array) -> Array:
        """Return the residuals to judge a level by: held out, where there are folds."""
        return residual[self.scored_rows, self._scored_models]

    def rmse(self, errors: Array) -> Array:
        """Return the weighted root mean square of :meth:`errors`, for each target."""
        return np.sqrt(self.scored_weights @ errors**2 / self.scored_weights.sum())

    def __call__(self, residual: Array, sigma: float) -> Array:
        """Return P times the residuals, in their shape."""
        return self._means(residual, self.model_weights, sigma)[0]

    def _means(self, values: Array, weights: Array, sigma: float) -> tuple[Array, Array, Array]:
        """Return P times the values, P's row sums, and the mean weight of the other rows."""
        others, mass, own_share = self._average_others(values, weights, sigma)
        self.own_share = float(own_share.mean())
        in_sum, own_values = self._own_part(values, weights)
        in_total = in_sum if self.diagonal == "exclude" else weights
        # Where a point has no say in its own average, its share cancels, however close to one.
        own = np.where(in_total > 0, own_share[:, None], 0)
        total = own * in_total + (1 - own) * mass
        # Far from all of a fold's training rows every weight underflows; the level adds nothing.
        total[total < 1e-250] = np.inf
        on_itself, on_others = own * in_sum / total, (1 - own) / total
        means = on_itself[..., None] * own_values + on_others[..., None] * others
        return means, on_itself + on_others * mass, mass

    def _own_part(self, values: Array, weights: Array) -> tuple[Array, Array]:
        """Return the weight that stays at each row's own place, and the values that it has."""
        # A weight above one counts copies of a row, and leaving one out leaves the other copies.
        return weights if self.diagonal == "keep" else np.maximum(weights - 1, 0), values

    def _average_others(
        self, values: Array, weights: Array, sigma: float
    ) -> tuple[Array, Array, Array]:
        leave_out = self._frees_own_place
        if self.weights is None and self.model_weights.shape[1] == 1:
            others, own_share = self.operator.smooth(values[:, 0], sigma, leave_out)
            return others[:, None], weights, own_share
        values = weighted_columns(values, weights)
        others, own_share = self.operator.smooth(values.reshape(len(values), -1), sigma, leave_out)
        others = others.reshape(values.shape)
        return others[..., :-1], others[..., -1], own_share


def weighted_columns(values: Array, weights: Array) -> Array:
    """Return w·values with w as a last column; the ratio of their averages is the weighted one."""
    weights = np.broadcast_to(weights, values.shape[:-1])[..., None]
    return np.concatenate([weights * values, weights], axis=-1)
