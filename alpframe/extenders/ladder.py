"""The scales that a pyramid tries, and when it has gone far enough."""

import math
from typing import Any

import numpy as np

from alpframe.geometry.scales import resolution
from alpframe.kernels.operator import Operator
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.types import Array

MOST_LEVELS = 200  # with μ = 2 floats end the ladder at 48, so this stops only a μ near one

_DEEPEST = 1e-14  # of σ₀; floats resolve no more
# The model keeps its best level, so more caution here costs only time. Over each range, alp's error
# in ``experiments.sensitivity scales`` stays within 0.001 of the target's deviation.
_BELOW_RESOLUTION = 4  # the nearest distinct neighbour's weight is then e⁻¹⁶; 1 to 16
_CLEAR_RISE = 1.1  # of the least error; 1.01 to 2
_CLEAR_SHRINK = 4.0  # of σ since then; 2 to 16
_LOCAL_ROWS = 30  # a rise counts once the smoother's diagonal sums to this; 10 to 100
_LOCAL_SHARES = 0.02, 0.3  # bounds on the mean of the diagonal that this asks for

_INTERPOLATING_SHARE = 0.5  # a point then outweighs all others in its own average
_NO_CHANGE = 0.005  # of the error, as σ halves


def ladder(
    operator: Operator, sigma0: float | str | Array, mu: float, max_levels: int | None
) -> Array:
    """Return σ₀/μˡ for ``max_levels`` levels, or else down to the data's resolution.

    An array in place of ``sigma0`` holds all the scales.
    """
    if isinstance(sigma0, np.ndarray):
        return sigma0[:max_levels]
    sigma0 = (operator.widest_scale() or 1.0) if sigma0 == "auto" else float(sigma0)
    finest = _DEEPEST * sigma0
    if max_levels is None:
        finest = max(finest, min(sigma0, resolution(operator.points) / _BELOW_RESOLUTION))
    count = 1 + math.ceil(math.log(sigma0 / finest, mu))
    return sigma0 / float(mu) ** np.arange(min(count, max_levels or MOST_LEVELS))


def checked_scales(sigmas: Any, what: str = "sigmas") -> Array:
    """Return a list of scales as an array, or raise ``ValueError`` unless they fall."""
    try:
        scales = np.array(sigmas, dtype=np.float64)
    except (TypeError, ValueError):
        scales = np.empty(0)
    if scales.ndim != 1 or not len(scales) or not (np.isfinite(scales) & (scales > 0)).all():
        raise ValueError(f"{what} must be a list of numbers above 0, not {sigmas!r}.")
    if len(rises := np.flatnonzero(np.diff(scales) >= 0)):
        raise ValueError(
            f"{what} must fall from level to level, but {scales[rises[0] + 1]:g} follows "
            f"{scales[rises[0]]:g}. Sort them from the widest to the finest, without repeats."
        )
    return scales


def has_passed_minimum(curve: Array, mu: float, own_share: float, n_rows: int) -> bool:
    """Tell whether every column's error has clearly turned upwards.

    While each average still spans many points the curve is flat and wobbles, and finer structure
    may yet pull it down, so no rise counts until points weigh noticeably on themselves.
    """
    levels_since = len(curve) - 1 - first_minimum(curve)
    has_risen = (curve[-1] >= _CLEAR_RISE * curve.min(axis=0)) & (curve[-1] >= curve[-2:][0])
    is_past = levels_since >= math.log(_CLEAR_SHRINK, mu) - 1e-9
    is_local = own_share > float(np.clip(_LOCAL_ROWS / n_rows, *_LOCAL_SHARES))
    return is_local and bool(np.all(has_risen & is_past))


def has_levelled_off(curve: Array, mu: float, own_share: float) -> bool:
    """Tell whether a cross-validated pyramid is so close to interpolating that nothing changes."""
    octave = math.ceil(math.log(2, mu) - 1e-9)
    if own_share < _INTERPOLATING_SHARE or len(curve) <= octave:
        return False
    return bool(np.all(np.ptp(curve[-octave - 1 :], axis=0) <= _NO_CHANGE * curve[-1]))
