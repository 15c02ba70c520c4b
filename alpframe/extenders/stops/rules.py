"""The built-in stopping rules. Each weighs the levels by their errors: (levels, rows)."""

import numpy as np

from alpframe.extenders.blend.stacking import convex_shares
from alpframe.registry import register
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.types import Array


@register("stop", "auto")
def auto(errors: Array) -> Array:
    """The minimum where there are held-out errors; lp without cv has none, and stops at its tol."""
    return minimum(errors)


@register("stop", "minimum")
def minimum(errors: Array) -> Array:
    """Keep the levels up to the least held-out error."""
    return _up_to(first_minimum(np.sqrt(_squares(errors).mean(axis=1))), errors)


@register("stop", "first_rise")
def first_rise(errors: Array) -> Array:
    """Keep the levels until the held-out error first stops falling, as the paper does."""
    curve = _squares(errors).mean(axis=1)
    return _up_to(np.argmax(np.diff(curve, append=np.inf) >= 0), errors)


@register("stop", "one_se")
def one_se(errors: Array) -> Array:
    """Keep the fewest levels whose mean squared error is within a standard error of the least."""
    squares = _squares(errors)
    curve = squares.mean(axis=1)
    least = squares[curve.argmin()]
    return _up_to(np.argmax(curve <= curve.min() + least.std() / np.sqrt(len(least))), errors)


@register("stop", "stack")
def stack(errors: Array) -> Array:
    """Mix the predictions after each level, in the shares that have the least held-out error."""
    shares = convex_shares(errors.T / (np.abs(errors).max() or 1.0))
    # A level's step is part of its own prediction, and of every finer one.
    gains = np.cumsum(shares[::-1])[::-1]
    return gains / gains[0]


def _squares(errors: Array) -> Array:
    """Return the squares in units in which none overflows."""
    return np.square(errors / (np.abs(errors).max() or 1.0))


def _up_to(last: Array | np.intp, errors: Array) -> Array:
    return (np.arange(len(errors)) <= last).astype(float)
