"""Fit again without stray targets, where they spoil the fit of all the other rows."""

import warnings
from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from alpframe.extenders.cross_validated import Given
from alpframe.extenders.strays import StrayTargetWarning, find_strays
from alpframe.runtime.types import Array

_DOMINANT = 0.5  # of the squared errors; strays with less spoil too little to repay a second fit
# Without them the other rows' RMSE must fall to this share. A real tail, which the other rows
# share or which does not disturb them, stays.
_SPOILT = 0.75


def fit_without_strays(model: Any, fit: Callable[[Any, Given], Array], given: Given) -> Array:
    """Call ``fit(model, given)``, and record ``dropped_rows_``. Return its held-out predictions."""
    model.dropped_rows_ = np.arange(0)
    held_out = fit(model, given)
    if not model.drop_strays or given.is_map:
        return held_out
    flags = find_strays(given.y, held_out)
    is_stray, spoilt = flags.any(axis=1), flags.any(axis=0)
    weights = np.ones(len(flags)) if given.sample_weight is None else given.sample_weight

    def squares(predictions: Array) -> Array:
        errors = ((given.y - predictions) / model.y_scale_).reshape(flags.shape)[:, spoilt]
        return weights[:, None] * errors**2

    before = squares(held_out)
    if not np.any(np.nansum(before[is_stray], axis=0) > _DOMINANT * np.nansum(before, axis=0)):
        return held_out
    second = copy(model)
    with warnings.catch_warnings(action="ignore"):  # the first fit has given them
        cleaner = fit(second, given._replace(sample_weight=weights * ~is_stray))
    before, after = (np.nanmean(each[~is_stray], axis=0) for each in (before, squares(cleaner)))
    if not np.any(after < _SPOILT**2 * before):
        return held_out
    vars(model).update(vars(second), dropped_rows_=np.flatnonzero(is_stray))
    cleaner[is_stray] = model._in_target_units(model._predict(given.points.X[is_stray]))
    warnings.warn(
        f"cvlp leaves out the training rows {model.dropped_rows_.tolist()}, counted from 0: their "
        "targets are far from what the others suggest, and spoil the fit of those. Its errors and "
        "intervals hold for rows without such values. Check them, or set drop_strays=False.",
        StrayTargetWarning,
        stacklevel=5,
    )
    return cleaner
