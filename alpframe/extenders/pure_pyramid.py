"""What ``lp`` and ``alp`` share: their fit, and its held-out predictions."""

import warnings
from copy import copy
from typing import Any, Self

import numpy as np

from alpframe.extenders.carried import Carrier
from alpframe.extenders.folds import make_folds
from alpframe.extenders.levels import FittedLevels
from alpframe.extenders.pyramid import Pyramid
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Matrix, Table

_HELD_OUT_FOLDS = 10


class PurePyramid(Pyramid):
    """A pyramid of the target itself, with no other model beside it."""

    def fit(self, X: Table, y: Table, sample_weight: Table = None) -> Self:
        """Fit to rows ``X`` and a target ``y`` with one column or several.

        For ``alp``, whole-number weights count as repeated rows, of which one at a time is left
        out. Any others weigh rows by importance, and a row is left out whole.
        """
        self._fit(X, y, sample_weight)
        return self

    def fit_held_out(
        self, X: Table, y: Table, folds: Any = None, sample_weight: Table = None
    ) -> Array:
        """Fit, and return each row's prediction by a pyramid that did not see it, or NaN.

        ``folds`` is a count, a splitter or (train, test) pairs. They share the fit's kernel passes
        and scales, and each chooses its own level. By default ``alp`` gives its leave-one-out
        estimate where that is honest, and otherwise there are ten folds.
        """
        return self._fit(X, y, sample_weight, folds)

    def _fit(self, X: Table, y: Table, sample_weight: Table, holds_out: Any = False) -> Array:
        raise NotImplementedError

    def _gains(self, fitted: FittedLevels, weights: Array) -> Array:
        raise NotImplementedError

    def _carrier(self, smooth: Smoother, cv: Any, given: Points, y: Array, rows: Array) -> Carrier:
        folds = make_folds(_HELD_OUT_FOLDS if cv is None else cv, given.X, y, seed=0, rows=rows)
        return Carrier(smooth.operator, smooth.diagonal, smooth.weights, folds)

    def _predict_folds(
        self, carrier: Carrier, fitted: FittedLevels, X: Matrix, rows: Array
    ) -> Array:
        """Return each fold's predictions for its test rows, in the order of the points."""
        held_out = np.full(fitted.residuals[0].shape, np.nan)
        for fold in carrier.each_fold(fitted):
            gains = self._gains(fold.fitted, carrier.scored_weights[fold.train])
            held_out[fold.test] = np.sum(fold.steps * gains[:, None], axis=0)
            is_stranded = fold.is_stranded[gains.any(axis=1)].any(axis=0)
            anew = fold.test[is_stranded | (self.local_neighbors is not None)]
            if len(anew):
                operator = self.kernel_.bind(self.points_.take(fold.train))
                weights = None if self.weights_ is None else self.weights_[fold.train]
                model = copy(self)
                with warnings.catch_warnings(action="ignore"), thread_limit(self.n_jobs):
                    model._keep(Smoother(operator, carrier.diagonal, weights), fold.fitted, gains)
                    parts = [model._predict(part) for part in self._batches(X[rows[anew]])]
                held_out[anew] = np.concatenate(parts)
        return self._in_target_units(held_out)
