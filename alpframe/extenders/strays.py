"""Training targets that lie far from their held-out predictions, as slips of the pen do."""

import numpy as np

from alpframe.extenders.nested.skew import Logarithm
from alpframe.runtime.types import Array

_FEWEST_ROWS = 20  # with fewer, no error is usual
_MOST_STRAYS = 0.02  # of the rows; more are a heavy tail
_USUAL, _FAR = 0.9, 6.0  # a stray's error is so many times that quantile: ten normal deviations
# Without noise, a corner of the data errs by that much too. So a stray must also be off by so many
# deviations of the other targets, or by a power of ten, to within so much of its logarithm.
_DEVIATIONS, _NEAR_POWER = 2.0, 0.1


class StrayTargetWarning(UserWarning):
    """Some training rows were left out of a fit."""


def find_strays(y: Array, held_out: Array) -> Array:
    """Flag the stray values: (rows, targets). Untested rows hold NaN in ``held_out``."""
    y, held_out = y.reshape(len(y), -1), held_out.reshape(len(y), -1)
    flags = np.zeros(y.shape, dtype=bool)
    if (is_tested := np.isfinite(held_out).all(axis=1)).sum() >= _FEWEST_ROWS:
        for target in range(y.shape[1]):
            flags[is_tested, target] = _of_target(y[is_tested, target], held_out[is_tested, target])
    return flags


def _of_target(y: Array, predicted: Array) -> Array:
    size = np.abs(y).max() or 1.0
    y, predicted = y / size, predicted / size
    is_far = _is_far(y - predicted)
    # A stray's neighbours err too, but there it is the prediction that is odd, and not the target.
    is_odd = np.abs(y - np.median(y)) > np.abs(predicted - np.median(y))
    sizes = np.abs(y - predicted) * (is_odd if np.any(is_far & is_odd) else 1)
    is_far &= (sizes > 0) & (sizes >= np.sort(sizes)[-max(int(_MOST_STRAYS * len(y)), 1)])
    others = y[~is_far]
    # A target of few values, such as a count that is mostly zero, has rare ones by nature.
    if not is_far.any() or np.unique(others, return_counts=True)[1].max() > len(y) / 2:
        return np.zeros_like(is_far)
    logarithm = Logarithm.of(others[:, None])
    with np.errstate(all="ignore"):
        powers = np.log10(np.abs(y / predicted))
        # The long tail of a skewed target is judged in its logarithm.
        within = np.clip(predicted, others.min(), others.max())
        logs = (logarithm(y[:, None]) - logarithm(within[:, None]))[:, 0]
        is_slip = (np.abs(powers - np.rint(powers)) < _NEAR_POWER) & (np.rint(powers) != 0)
    is_large = np.abs(y - predicted) > _DEVIATIONS * others.std()
    if logarithm.is_skewed[0]:
        is_far &= _is_far(np.nan_to_num(logs, nan=1e9))
    return is_far & (is_large | is_slip)


def _is_far(errors: Array) -> Array:
    return np.abs(errors) > _FAR * np.quantile(np.abs(errors), _USUAL)
