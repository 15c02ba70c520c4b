"""Classification through any extender."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from alpframe.extenders.base import for_many_columns, resolve_extender
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Table


class ExtenderClassifier(ClassifierMixin, BaseEstimator):
    """Classifier that extends each class's indicator, whose local mean is its probability.

    Parameters
    ----------
    extender : regressor or str

    Attributes
    ----------
    classes_ : array
    extender_ : regressor
        Fitted to one column per class.

    Examples
    --------
    >>> from alpframe import ExtenderClassifier
    >>> model = ExtenderClassifier().fit([[0], [1], [2], [7], [8], [9]], list("aaabbb"))
    >>> model.predict([[1.5], [7.5]]).tolist()
    ['a', 'b']
    """

    def __init__(self, *, extender: Any = "cvlp") -> None:
        self.extender = extender

    def check_params(self) -> None:
        """Raise ``ValueError`` for a parameter that cannot work, without needing data."""
        resolve_extender(self.extender)

    def fit(self, X: Table, y: Table, **fit_params: Any) -> Self:
        """Fit to rows and labels. ``sample_weight`` and ``groups`` go to the extender."""
        extender = for_many_columns(resolve_extender(self.extender))
        X, y = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        require_floats(
            4 * len(codes) * len(classes),  # an extender centres, scales and sorts them
            f"One column for each of {len(classes):,} classes on {len(codes):,} rows",
            "Merge rare classes, or check that the target is not a number or an id.",
        )
        indicators = (codes[:, None] == np.arange(len(classes))).astype(np.float64)
        self.extender_, self.classes_ = extender.fit(X, indicators, **fit_params), classes
        return self

    def predict_proba(self, X: Table) -> Array:
        """Return one probability per class, in the order of ``classes_``."""
        check_is_fitted(self, "classes_")
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        # Fine levels can overshoot. The tiny floor keeps a row's sum above zero.
        scores = np.maximum(self.extender_.predict(X).reshape(X.shape[0], -1), 1e-12)
        return scores / scores.sum(axis=1, keepdims=True)

    def predict(self, X: Table) -> Array:
        """Return the most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(resolve_extender(self.extender)).input_tags
        return tags
