"""Multinomial logistic regression on the rows' directions.

From one batch to the next, the rows of a class move towards or away from the centre, as with
sequencing depth, and drift a little. A vote of neighbours feels both. A linear boundary between
directions feels neither much, so it carries labels across batches better.
"""

import warnings
from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize
from sklearn.utils.validation import validate_data

from alpframe.extenders.base import are_indicators
from alpframe.registry import register
from alpframe.runtime.types import Array

# For rows of unit length. From 10 to 100, accuracy moves by half a point within a batch, and by two
# across batches.
_INVERSE_PENALTY = 30


@register("extender", "logistic")
class CosineLogistic(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Logistic regression on the rows' directions, which carries class labels across batches.

    It takes only the indicators of classes, (rows, classes), as :class:`ExtenderClassifier` gives.
    """

    def fit(self, X: Array, y: Array, sample_weight: Array | None = None) -> Self:
        """Fit to dense rows. A class that no row has gets no probability."""
        X, y = validate_data(self, X, y, dtype=np.float64, multi_output=True)
        if not are_indicators(y):
            raise ValueError(
                "The extender logistic takes only classes. For numbers, use ridge. For labels in "
                "Python, put it inside ExtenderClassifier."
            )
        self.centre_ = np.average(X, axis=0, weights=sample_weight)
        codes = y.argmax(axis=1)
        seen = np.unique(codes)
        self.coef_ = np.zeros((X.shape[1], y.shape[1]))
        self.intercept_ = np.where(y.any(axis=0), 0, -np.inf)
        if len(seen) > 1:
            # The penalty's parameter has changed its name, so the weights set its strength.
            weights = np.ones(len(X)) if sample_weight is None else sample_weight
            weights = _INVERSE_PENALTY * weights / weights.mean()
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fitted = LogisticRegression().fit(normalize(X - self.centre_), codes, weights)
            free = seen[-len(fitted.intercept_) :]  # of two classes, the first stays at zero
            self.coef_[:, free], self.intercept_[free] = fitted.coef_.T, fitted.intercept_
        return self

    def predict(self, X: Array) -> Array:
        """Return each class's probability."""
        return softmax(normalize(X - self.centre_) @ self.coef_ + self.intercept_, axis=1)
