"""A power of two that vectorises, which numba's own ``exp`` does not."""

from math import factorial, log
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

LOG2_E = 1 / log(2)
# Smaller weights become zero, because arithmetic on subnormal numbers is very slow.
LOWEST_EXPONENT = -900.0

# The Taylor series of 2ˣ, economised on [−½, ½]: degree 11 is exact to rounding.
_TAYLOR = Polynomial([log(2) ** k / factorial(k) for k in range(16)])
_ECONOMISED = _TAYLOR.convert([-0.5, 0.5], Chebyshev).truncate(12).convert(kind=Polynomial)
_C: tuple[Any, ...] = tuple(_ECONOMISED.coef.tolist())


@compiled
def exp2(exponent: float) -> float:
    """Return two to a power that is not positive."""
    clamped = max(exponent, LOWEST_EXPONENT)
    whole = np.rint(clamped)
    x = clamped - whole
    power = _C[11]
    for k in range(10, -1, -1):
        power = power * x + _C[k]
    scale = np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)
    return power * scale if exponent > LOWEST_EXPONENT else 0.0


@compiled
def smallest(values: Array) -> float:
    """Return the minimum of values that are not negative."""
    # Such floats order as their bits do, and an integer minimum vectorises.
    bits = values.view(np.int64)
    lowest = bits[0]
    for j in range(len(bits)):
        lowest = min(lowest, bits[j])
    return np.int64(lowest).view(np.float64)


@compiled
def fill_gaussian(squared: Array, rate: float, relative: bool, out: Array) -> None:
    """Write exp(−rate·d²), with each row's smallest d² taken off first if ``relative``."""
    for i in range(len(squared)):
        line, weights = squared[i], out[i]
        shift = smallest(line) if relative else 0.0
        for j in range(len(line)):
            weights[j] = exp2((shift - line[j]) * (rate * LOG2_E))
