"""Prediction sets by class-conditional (Mondrian) conformal prediction.

A class is in a row's set unless its probability is lower than nearly all those that held-out rows
of this class gave to it. These are the least ambiguous sets of Sadinle, Lei and Wasserman (2019),
from cross-validated scores instead of a separate calibration split.
"""

from typing import NamedTuple, Self

import numpy as np

from alpframe.extenders.classifier.labelled import Labelled, effective_size
from alpframe.runtime.types import Array

_ROUNDING = 1e-7  # probabilities that differ by a smaller share are tied
_UNTESTED_MISSES = 0.25  # the share of the allowed misses that untested classes may add


class ConformalScores(NamedTuple):
    """One entry for each held-out row."""

    of_truth: Array
    """The probability of the row's true class."""
    codes: Array
    weights: Array
    untested: Array = np.arange(0)
    """The classes of which no row can be held out, and below their share of the training rows."""
    untested_share: float = 0.0

    @classmethod
    def of(cls, probabilities: Array, tested: Labelled, labelled: Labelled) -> Self:
        """Score the ``tested`` ones of all ``labelled`` rows by their held-out probabilities."""
        of_truth = probabilities[np.arange(len(tested.rows)), tested.codes]
        is_alone = ~labelled.can_be_held_out()
        untested = np.unique(labelled.codes[is_alone])
        share = float(np.average(is_alone, weights=labelled.weights))
        return cls(of_truth, tested.codes, tested.weights, untested, share)

    def keeps_untested(self, coverage: float) -> bool:
        """Tell whether those classes are too common to go by the other classes' threshold."""
        return self.untested_share > _UNTESTED_MISSES * (1 - coverage)

    def sets(self, probabilities: Array, coverage: float) -> Array:
        """Return which classes each row cannot exclude. Its most probable class is always one."""
        thresholds = self._thresholds(probabilities.shape[1], coverage)
        sets = probabilities >= thresholds * (1 - _ROUNDING)
        sets[np.arange(len(sets)), probabilities.argmax(axis=1)] = True
        sets[:, self.untested] |= self.keeps_untested(coverage)
        return sets

    def _thresholds(self, n_classes: int, coverage: float) -> Array:
        """Classes with too few rows share the threshold of their rows together, or else of all."""
        own = np.array([self._threshold(self.codes == code, coverage) for code in range(n_classes)])
        is_scarce = own == 0
        own[is_scarce] = self._threshold(is_scarce[self.codes], coverage) or self._threshold(
            slice(None), coverage
        )
        return own

    def _threshold(self, rows: Array | slice, coverage: float) -> float:
        """Return the ⌊(1 − coverage)(n + 1)⌋-th lowest of n scores, or 0 if they are too few."""
        order = np.argsort(self.of_truth[rows], kind="stable")
        scores, weights = self.of_truth[rows][order], self.weights[rows][order]
        size = effective_size(weights)
        allowed = (1 - coverage) * (size + 1) * (1 + _ROUNDING)
        if allowed < 1 or not size:
            return 0.0
        rank = int(np.sum(np.cumsum(weights) * (size / weights.sum()) <= allowed))
        return float(scores[max(rank, 1) - 1])
