"""The level before the first: a ridge regression, or just the mean, fitted once per fold."""

from typing import NamedTuple

import numpy as np

from alpframe.geometry.points import densify
from alpframe.kernels.operator import with_ones
from alpframe.runtime.types import Array, Matrix

_PENALTIES = np.logspace(-8, 1, 19)  # of the features' mean variance


class Trend(NamedTuple):
    """A linear function of rows held within a box, so that far queries stay bounded."""

    lowest: Array
    highest: Array
    coefficients: Array
    """Shaped (features + 1, targets), with the intercept last."""

    def __call__(self, rows: Matrix) -> Array:
        if len(self.coefficients) == 1:
            return np.tile(self.coefficients, (rows.shape[0], 1))
        return with_ones(np.clip(densify(rows), self.lowest, self.highest)) @ self.coefficients


def fit_trend(rows: Array, y: Array, model_weights: Array) -> tuple[Trend, Array]:
    """Return the trend of all rows, and every model's residual: (rows, models, targets).

    With no columns in ``rows`` the trend is the weighted mean.
    """
    design, weights = with_ones(rows), model_weights[:, 0]
    gram = (design.T * weights) @ design
    if rows.size:
        n_varying = int(np.count_nonzero(np.ptp(rows, axis=0)))
        penalty = _penalty(gram, (design.T * weights) @ y, weights @ y**2, len(y), n_varying)
        gram[:-1, :-1] += penalty * np.eye(rows.shape[1])
    coefficients = []
    for own_weights in model_weights.T:
        absent = own_weights == 0
        own_gram = gram - (design[absent].T * weights[absent]) @ design[absent]
        coefficients.append(np.linalg.solve(own_gram, design.T @ (own_weights[:, None] * y)))
    residual = y[:, None] - np.tensordot(design, np.stack(coefficients, axis=1), axes=1)
    span = np.ptp(rows, axis=0)
    return Trend(rows.min(axis=0) - span, rows.max(axis=0) + span, coefficients[0]), residual


def _penalty(gram: Array, moments: Array, squares: Array, n_rows: int, n_varying: int) -> float:
    """Choose the penalty by generalised cross-validation, from the normal equations' sums."""
    means = gram[-1, :-1] / gram[-1, -1]
    values, vectors = np.linalg.eigh(gram[:-1, :-1] - np.outer(means, gram[-1, :-1]))
    along = (vectors.T @ (moments[:-1] - np.outer(means, moments[-1]))) ** 2
    variances = np.maximum(squares - moments[-1] ** 2 / gram[-1, -1], 1e-300)
    penalties = _PENALTIES * (values.sum() / max(n_varying, 1) or 1.0)
    inverses = 1 / (values + penalties[:, None])
    explained = (inverses * (2 - values * inverses)) @ along / variances
    freedom = np.maximum(n_rows - 1 - inverses @ values, 1e-9)
    return penalties[np.argmin(np.maximum(1 - explained, 1e-12).mean(axis=1) / freedom**2)]
