"""The pyramids of cross-validation folds, trained in the same kernel passes as the main one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.extenders.levels import FittedLevels
from alpframe.extenders.smoother import Diagonal, Smoother
from alpframe.kernels.operator import Operator
from alpframe.runtime.types import Array

_FAINT_MASS = 1e-3  # of a row's weights; a kernel may drop, or lose to underflow, what is fainter
_LOST_NEIGHBORS = 0.5  # of the mass that a fold should keep at the widest scale


class CarriedFold(NamedTuple):
    """One fold's pyramid, as if it had been fitted to the rows ``train`` alone."""

    train: Array
    test: Array
    fitted: FittedLevels
    steps: Array
    """What each level adds at the test rows: (levels, tests, targets)."""
    is_stranded: Array
    """Whether a test row's neighbours were held out with it: (levels, tests)."""


class Carrier(Smoother):
    """A smoother that is scored on all rows, and remembers what each fold's model does."""

    def __init__(
        self, operator: Operator, diagonal: Diagonal, weights: Array | None, folds: Folds
    ) -> None:
        super().__init__(operator, diagonal, weights)
        self.folds = folds
        self.model_weights = self.model_weights * np.insert(folds.trains, 0, True, axis=1)
        self._residuals: list[Array] = []
        self._masses: list[Array] = []

    def __call__(self, residual: Array, sigma: float) -> Array:
        step = super().__call__(residual, sigma)
        self._residuals = self._residuals or [residual]
        self._residuals.append(residual - step)
        return step

    def _average_others(self, residual: Array, sigma: float) -> tuple[Array, Array | float, Array]:
        others, mass, own_share = super()._average_others(residual, sigma)
        self._masses.append(np.broadcast_to(mass, residual.shape[:2]))
        return others, mass, own_share

    def each_fold(self, fitted: FittedLevels) -> Iterator[CarriedFold]:
        """Yield the folds' pyramids, given the main one."""
        for model, trains in enumerate(self.folds.trains.T, start=1):
            train, test = np.flatnonzero(trains), np.flatnonzero(self.folds.tests[:, model - 1])
            left = np.stack([residual[:, model] for residual in self._residuals])
            weights, errors = self.scored_weights[train], left[1:, train]
            curve = np.sqrt(weights @ errors**2 / weights.sum())
            own = FittedLevels(fitted.sigmas, fitted.mu, [*left[:-1, train]], [*errors], curve)
            kept = np.stack([mass[test, model] / mass[test, 0] for mass in self._masses])
            is_stranded = kept < _FAINT_MASS
            is_stranded[0] |= kept[0] < _LOST_NEIGHBORS * trains.mean()
            yield CarriedFold(train, test, own, -np.diff(left[:, test], axis=0), is_stranded)
