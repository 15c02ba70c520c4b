"""Checks of parameter values, worded for the person who set them."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from alpframe.registry import unknown_name


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
    also: Sequence[str | None] = (),
) -> None:
    """Raise ``ValueError`` unless ``value`` is a finite number in range, or one of ``also``."""
    if (value is None or isinstance(value, str)) and value in also:
        return
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value)
        if (
            math.isfinite(number)
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            return
    bounds = {"above": above, "of at least": at_least, "below": below, "at most": at_most}
    limits = " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)
    number_kind = f"{'a whole' if whole else 'a'} number {limits}".strip()
    raise ValueError(
        f"{name} must be {' or '.join([*map(repr, also), number_kind])}, not {value!r}."
    )


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Raise ``ValueError`` unless ``value`` is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown_name(name, value, choices))


def check_flag(name: str, value: object) -> None:
    """Raise ``ValueError`` unless ``value`` is a boolean."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


def check_n_jobs(n_jobs: object) -> None:
    """Raise ``ValueError`` unless ``n_jobs`` is None or a thread count as in joblib."""
    check_number("n_jobs", n_jobs, whole=True, also=[None])
    if n_jobs == 0:
        raise ValueError("n_jobs cannot be 0: give a thread count, -1 for all cores, or None.")
