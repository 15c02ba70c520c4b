"""One pyramid step at the training points: the operator P with weights, folds and a diagonal."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alpframe.kernels.operator import Operator
from alpframe.runtime.types import Array

Diagonal = Literal["keep", "exclude", "paper"]


@dataclass(frozen=True)
class Folds:
    """Models trained on subsets of the rows, and which rows test which of them."""

    trains: Array
    """Whether each row trains each fold's model: (rows, folds)."""
    test_rows: Array
    test_folds: Array


class Smoother:
    """Averages residuals shaped (rows, models, targets).

    Model 0 uses all rows. Each fold is one more model, whose held-out rows have no weight but
    still receive averages, so one pass of the kernel fits and validates them all.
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
        self.folds = folds
        self.own_share = 0.0
        self._is_uniform = weights is None and folds is None
        self._weights = np.ones((n_rows, 1)) if weights is None else weights[:, None]
        if folds is not None:
            self._weights = np.hstack([self._weights, self._weights * folds.trains])
        self.scored_rows = np.arange(n_rows) if folds is None else folds.test_rows
        self.scored_weights = self._weights[self.scored_rows, 0]

    def start(self, y: Array) -> Array:
        """Return the residual before the first level: the target, once for each model."""
        return np.repeat(y[:, None], self._weights.shape[1], axis=1)

    def errors(self, residual: Array) -> Array:
        """Return the residuals to judge a level by: held out, where there are folds."""
        if self.folds is None:
            return residual[:, 0]
        return residual[self.folds.test_rows, 1 + self.folds.test_folds]

    def rmse(self, errors: Array) -> Array:
        """Return the weighted root mean square of :meth:`errors`, for each target."""
        return np.sqrt(self.scored_weights @ errors**2 / self.scored_weights.sum())

    def __call__(self, residual: Array, sigma: float) -> Array:
        others, mass, own_share = self._average_others(residual, sigma)
        self.own_share = float(own_share.mean())
        # A weight above one counts copies of a row, and leaving one out leaves the other copies.
        in_sum = self._weights if self.diagonal == "keep" else np.maximum(self._weights - 1, 0)
        in_total = in_sum if self.diagonal == "exclude" else self._weights
        # Where a point has no say in its own average, its share cancels, however close to one.
        own = np.where(in_total > 0, own_share[:, None], 0)
        total = own * in_total + (1 - own) * mass
        # Far from all of a fold's training rows every weight underflows; the level adds nothing.
        total[total < 1e-250] = np.inf
        return (own * in_sum / total)[..., None] * residual + ((1 - own) / total)[
            ..., None
        ] * others

    def _average_others(self, residual: Array, sigma: float) -> tuple[Array, Array | float, Array]:
        leave_out = self.diagonal == "exclude"
        if self._is_uniform:
            others, own_share = self.operator.smooth(residual[:, 0], sigma, leave_out)
            return others[:, None], 1.0, own_share
        values = weighted_columns(residual, self._weights)
        others, own_share = self.operator.smooth(values.reshape(len(values), -1), sigma, leave_out)
        others = others.reshape(values.shape)
        return others[..., :-1], others[..., -1], own_share


def weighted_columns(values: Array, weights: Array) -> Array:
    """Return w·values with w as a last column; the ratio of their averages is the weighted one."""
    weights = np.broadcast_to(weights, values.shape[:-1])[..., None]
    return np.concatenate([weights * values, weights], axis=-1)
