"""From a map back to the data, by the extender that does so best on held-out rows."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.extmath import randomized_svd

from alpframe.extenders.base import for_many_columns, resolve_extender
from alpframe.extenders.holding_out import held_out
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array

# lp passes through the training rows, as dense and clean data need. The others average out noise.
_CANDIDATES = ("lp", "alp", "nystrom")
# These bound the trial's time. The leading principal components stand for many columns.
_TRIAL_ROWS, _TRIAL_COLUMNS = 600, 24
_FOLDS = 20
# A held-out row's gap is twice a new row's, which favours smoothing, so lp yields only to a gain of
# so many standard errors.
_CLEAR_GAIN = 3


class Lift(NamedTuple):
    """An extender from coordinates to rows, and the bounds of each column."""

    extender: Any
    lowest: Any = -np.inf
    highest: Any = np.inf

    def __call__(self, coordinates: Array) -> Array:
        rows = np.reshape(self.extender.predict(coordinates), (len(coordinates), -1))
        return np.clip(rows, self.lowest, self.highest)


def fit_lift(extender: Any, coordinates: Array, X: Array) -> Lift:
    """Fit this extender, and leave its predictions as they are."""
    return Lift(for_many_columns(resolve_extender(extender)).fit(coordinates, X))


def automatic_lift(coordinates: Array, X: Array, groups: Array | None) -> Lift:
    """Fit the best of the candidates, and keep it within the columns' ranges."""
    lift = fit_lift(_best(coordinates, X, groups), coordinates, X)
    return lift._replace(lowest=X.min(axis=0), highest=X.max(axis=0))


def _best(coordinates: Array, X: Array, groups: Array | None) -> str:
    rows = sample_rows(len(X), _TRIAL_ROWS)
    if len(rows) < _FOLDS:
        return _CANDIDATES[0]
    places, y = coordinates[rows], X[rows] - X[rows].mean(axis=0)
    if y.shape[1] > _TRIAL_COLUMNS:
        y = y @ randomized_svd(y, _TRIAL_COLUMNS, random_state=0)[2].T
    together = groups[rows] if groups is not None and np.ptp(groups[rows]) else None

    def squares(name: str) -> Array:
        with warnings.catch_warnings(action="ignore"):  # the chosen one's fit gives its own
            predicted = held_out(name, places, y, folds=_FOLDS, groups=together)
        return np.nansum((predicted - y) ** 2, axis=1)

    errors = np.array(list(map(squares, _CANDIDATES)))
    gains = errors[0] - errors
    is_clear = gains.mean(axis=1) > _CLEAR_GAIN * gains.std(axis=1) / np.sqrt(len(rows))
    return _CANDIDATES[np.argmax(gains.mean(axis=1) * is_clear)]
