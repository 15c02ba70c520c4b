"""An extender's predictions for training rows that it has not seen."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from alpframe.extenders.base import for_many_columns
from alpframe.extenders.classifier.labelled import Labelled
from alpframe.registry.wording import cause
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.types import Array, Matrix

CALIBRATION_ROWS = 20_000
"""More held-out rows would cost time, and move a coverage by a fifth of a percent at most."""


def fit_extender(
    extender: Any, X: Matrix, indicators: Array, fit_params: dict[str, Any]
) -> tuple[BaseEstimator, Array | None]:
    """Fit to all rows. Also return the held-out predictions, if the fit itself yields any.

    They are shaped (rows, classes), with NaN in the rows that were not tested.
    """
    own_params = _taken_by(extender, fit_params)
    # A subclass may fit or predict in another way than the hook that it inherits.
    hook = shortcut(extender, "fit_held_out", "fit", "predict")
    hook = hook or shortcut(extender, "_fit_held_out", "fit", "predict")
    if hook is None or own_params.keys() != fit_params.keys():
        return for_many_columns(extender).fit(X, indicators, **own_params), None
    held_out = hook(X, indicators, **own_params)
    return extender, None if np.isnan(held_out).all() else held_out


def cross_validate(
    extender: Any,
    X: Matrix,
    indicators: Array,
    fit_params: dict[str, Any],
    labelled: Labelled,
    rng: np.random.Generator,
) -> Array:
    """Return held-out predictions as :func:`fit_extender` does, by refitting on folds."""
    held_out, folds = np.full(indicators.shape, np.nan), labelled.folds(rng)
    fit_params, is_pairwise = (
        _taken_by(extender, fit_params),
        get_tags(extender).input_tags.pairwise,
    )
    if hasattr(extender, "as_tuned"):  # so that no fold repeats the search for its settings
        extender = extender.as_tuned()
    for fold in np.unique(folds):
        if np.count_nonzero(folds < fold) >= CALIBRATION_ROWS:
            break
        train, test = labelled.rows[folds != fold], labelled.rows[folds == fold]
        if len(train) < 2:
            continue
        inputs = X[:, train] if is_pairwise else X
        params = {key: _of_rows(value, train, X.shape[0]) for key, value in fit_params.items()}
        try:
            with warnings.catch_warnings(action="ignore"):  # the full fit has given them
                model = for_many_columns(clone(extender))
                model.fit(inputs[train], indicators[train], **params)
                held_out[test] = model.predict(inputs[test]).reshape(len(test), -1)
        except Exception as error:  # such as more neighbours than a fold has rows
            warnings.warn(
                f"The extender fails on {len(train)} of the {X.shape[0]} rows ({cause(error)}), "
                "so the others do not calibrate its probabilities.",
                stacklevel=4,
            )
    return held_out


def _taken_by(extender: Any, fit_params: dict[str, Any]) -> dict[str, Any]:
    """Leave out ``groups`` for an extender that takes none: they still shape our own folds."""
    is_search = isinstance(extender, GridSearchCV | RandomizedSearchCV)
    takes_groups = is_search or has_fit_parameter(extender, "groups")
    return {key: value for key, value in fit_params.items() if key != "groups" or takes_groups}


def _of_rows(value: Any, rows: Array, n_rows: int) -> Any:
    has_one_for_each_row = isinstance(value, list) or getattr(value, "ndim", 0) > 0
    return np.asarray(value)[rows] if has_one_for_each_row and len(value) == n_rows else value
