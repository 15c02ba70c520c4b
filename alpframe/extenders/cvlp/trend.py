"""Continue a plain trend beyond the training range, where every kernel method levels off.

A feature's trend is plain at one end of its range if the rows near that end show the slope that
least squares finds for all rows. A query beyond that end is predicted at the end, plus the slope
times the rest of the way.
"""

from typing import NamedTuple

import numpy as np

from alpframe.extenders.blend.trial import Trial
from alpframe.extenders.ridge.estimator import standardised
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

_END = 1 / 3  # of a feature's range: the rows that count as near its end
_FEWEST_END_ROWS = 10  # a few outliers show no trend
_ROWS_PER_FEATURE = 3  # with fewer, least squares is too noisy
_MOST_ROWS = 20_000  # more would not change a clear slope
_CLEAR = 3.0  # standard errors; strict, as every feature and end is tried
_ALIKE = 0.25  # a slope within this share of the overall one is the same, however many rows differ
_MOST_INFLATION = 100  # variance inflation factor; so collinear a feature cannot move alone
_FARTHEST = 1e100  # ranges; keeps the result finite


class Trend(NamedTuple):
    """The ends beyond which a trend continues, or ∓∞, and its slopes there."""

    columns: Array
    ends: Array
    """The lower and the upper: (2, columns)."""
    slopes: Array
    """Shaped (2, columns, targets)."""

    def split(self, X: Matrix) -> tuple[Matrix, Array]:
        """Return the rows held within the ends, and what the trend adds beyond them."""
        values = densify(X[:, self.columns])
        held = np.clip(values, *self.ends)
        if (held != values).any():
            X = np.array(densify(X))
            X[:, self.columns] = held
        beyond = np.clip(values - held, -_FARTHEST, _FARTHEST)
        return X, np.minimum(beyond, 0) @ self.slopes[0] + np.maximum(beyond, 0) @ self.slopes[1]


def plain_trend(trial: Trial) -> Trend | None:
    """Find the plain trends, if there are any."""
    problem, (warp, rows) = trial.problem, standardised(trial)
    some = sample_rows(len(rows), _MOST_ROWS)
    rows, y, weights = rows[some], problem.y[some], problem.precisions[some]
    n_rows, n_features = weights.sum(), rows.shape[1]
    if problem.is_classes or n_rows < _ROWS_PER_FEATURE * (n_features + 1):
        return None
    rows, y = (part - weights @ part / n_rows for part in (rows, y))
    gram = (rows.T * weights) @ rows
    inverse = np.linalg.inv(gram + 1e-9 * n_rows * np.eye(n_features))  # one-hot columns need it
    overall = inverse @ (rows.T * weights) @ y
    residuals = y - rows @ overall
    # Rounding is no evidence of a slope.
    noise = np.sqrt(weights @ (residuals**2 + 1e-16 * y**2) / (n_rows - n_features - 1))

    slopes = np.zeros((2, *overall.shape))
    for feature in np.flatnonzero(inverse.diagonal() * gram.diagonal() < _MOST_INFLATION):
        values, slope = rows[:, feature], overall[feature]
        is_clear = np.abs(slope) > _CLEAR * noise * np.sqrt(inverse[feature, feature])
        for side, inwards in enumerate([values - values.min(), values.max() - values]):
            near = inwards < _END * inwards.max()
            if weights[near].sum() >= _FEWEST_END_ROWS and np.ptp(values[near]):
                offsets = values[near] - np.average(values[near], weights=weights[near])
                squares = weights[near] @ offsets**2
                change = (weights[near] * offsets) @ residuals[near] / squares
                doubt = _CLEAR * noise / np.sqrt(squares)
                is_alike = np.abs(change) < np.maximum(doubt, _ALIKE * np.abs(slope))
                goes_on = np.sign(slope) * (slope + change) > doubt
                slopes[side, feature] = slope * (is_clear & is_alike & goes_on)
    if not (used := slopes.any(axis=(0, 2))).any():
        return None
    columns, slopes = warp.columns[used], slopes[:, used] / warp.deviations[used, None]
    values = densify(problem.points.X[:, columns])
    ends = np.where(slopes.any(axis=2), [values.min(0), values.max(0)], [[-np.inf], [np.inf]])
    return Trend(columns, ends, slopes)
