"""Predict for a row with gaps from several plausible fillings of it (multiple imputation)."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from alpframe.data.preprocessing.gaps import MOST_ENCODED, Encoded, Gapped
from alpframe.extenders.imputer.donors import Donors
from alpframe.runtime.threads import blocks

_DRAWS = 12  # each costs a prediction; they give the spread to a fifth
# The draws follow a bend in the target, and the best filling has none of their noise.
_DRAWS_SHARE = 0.5
_BLOCK_CELLS = 2**21
# Fitted on first need, as most models never meet a gap.
_DONORS: WeakKeyDictionary[Any, Donors] = WeakKeyDictionary()

Bounds = tuple[np.ndarray, np.ndarray]


class Fillings:
    """A model's rows with gaps. ``inputs_of`` leads from features to what its extender takes."""

    def __init__(self, model: Any, gapped: Gapped, inputs_of: Callable[..., np.ndarray]) -> None:
        self.model, self.gapped, self.inputs_of = model, gapped, inputs_of
        self.imputer = model.preprocessor.imputer

    def averaged(self, predict: Callable[..., np.ndarray], values: np.ndarray) -> np.ndarray:
        """Blend what ``predict`` gave for the best filling with its mean over the others.

        A model that fills in medians predicts from those alone.
        """
        if self.imputer is None:
            return values
        values = np.array(values, dtype=float)
        for rows, _, inputs in self._drawn():
            mean = np.reshape(predict(inputs), (-1, *values[rows].shape)).mean(axis=0)
            values[rows] += _DRAWS_SHARE * (mean - values[rows])
        return values

    def widened(self, bounds: Bounds, values: np.ndarray, coverage: float) -> Bounds:
        """Return bounds that include the doubt of the filling, and still hold the prediction."""
        if self.imputer is None and self.model.donors is None:
            warnings.warn(
                "The intervals of rows with gaps leave out the doubt of the filling, and are too "
                "narrow: the model was fitted by an earlier version, or on more than "
                f"{MOST_ENCODED:,} columns.",
                stacklevel=4,
            )
            return bounds
        lower, upper = (np.array(bound, dtype=float) for bound in bounds)
        usual_gaps = np.isnan(self._donors().rows).sum(axis=1).mean()
        for rows, n_gaps, inputs in self._drawn():
            drawn = self.model.extender.predict_interval(inputs, coverage)
            lows, highs = (np.reshape(b, (-1, len(rows), lower[0].size)) for b in drawn)
            # As far as the training rows had gaps too, their held-out errors hold that doubt.
            news = (n_gaps / (n_gaps + usual_gaps))[:, None]
            low, high = _pooled(lows, highs, news * ndtri((1 + coverage) / 2) ** 2)
            own = np.reshape(values[rows], low.shape)
            lower[rows] = np.minimum(low, own).reshape(lower[rows].shape)
            upper[rows] = np.maximum(high, own).reshape(upper[rows].shape)
        return lower, upper

    def _drawn(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield some rows, their counts of gaps, and the inputs of one draw after another."""
        rows, (values, gaps, block_of) = self.gapped
        for part in blocks(len(rows), _BLOCK_CELLS // (_DRAWS * len(block_of))):
            X = Encoded(values[part], gaps[part], block_of).with_nan()
            draws = self._donors().draws(X, _DRAWS)
            filled = Encoded(
                draws.reshape(-1, len(block_of)), np.tile(gaps[part], (len(draws), 1)), block_of
            )
            features = self.model.preprocessor.features_of(filled)
            yield rows[part], np.isnan(X).sum(axis=1), self.inputs_of(features)

    def _donors(self) -> Donors:
        if (model := self.model) not in _DONORS:
            _DONORS[model] = Donors(**self.imputer.donors_) if self.imputer else _fitted(model)
        return _DONORS[model]


def _fitted(model: Any) -> Donors:
    everyone, rng = np.arange(len(model.donors)), np.random.default_rng(0)
    return Donors.fit(model.donors, model.preprocessor.blocks, everyone, rng)


def _pooled(lows: np.ndarray, highs: np.ndarray, factor: np.ndarray) -> Bounds:
    """Add the variance between the draws' intervals to that within them, by Rubin's rule.

    No bound passes the outermost draw's, so a target that cannot be negative stays so.
    """
    centres = (lows + highs) / 2
    between = (1 + 1 / len(lows)) * centres.var(axis=0, ddof=1)
    half = np.sqrt(((highs - lows) / 2).mean(axis=0) ** 2 + factor * between)
    centre = centres.mean(axis=0)
    return np.maximum(centre - half, lows.min(axis=0)), np.minimum(centre + half, highs.max(axis=0))
