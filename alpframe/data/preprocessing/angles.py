"""Put periodic columns on a circle, so that the two ends of their range meet."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from alpframe.data.columns.names import select
from alpframe.data.parsing.numerals import parse_angle
from alpframe.data.wording import listing

# An angle that is printed with two decimals may overshoot its period by this share.
_ROUNDING = 0.01


def periods_of(
    setting: Any, features: Sequence[str], targets: Sequence[str], reading: Mapping[str, Any]
) -> tuple[dict[str, float | None], list[str]]:
    """Return the periodic features by ``data.periodic`` and the file, and a note on such targets.

    A feature that is named without a period has None.
    """
    if setting is False:
        return {}, []
    periods = dict(reading.get("periods", {}))
    columns = reading.get("columns", features)
    extras = [name for name in (*features, *targets) if name not in columns] if setting else []
    if isinstance(setting, Mapping):
        for selector, period in setting.items():
            periods |= dict.fromkeys(
                select("data.periodic", selector, columns, extras), _period(period)
            )
    else:
        periods = dict.fromkeys(select("data.periodic", setting, columns, extras)) | periods
    notes = [
        f"The target {name!r} is periodic, but is fitted as a plain number, which goes wrong where "
        "it wraps. If it does, predict its sine and cosine."
        for name in targets
        if name in periods
    ]
    return {name: periods[name] for name in features if name in periods}, notes


def fit_angle(name: str, values: np.ndarray, period: float | None) -> dict[str, float]:
    """Return the period and its start, the mean cosine and sine, and the spread about them."""
    values = values[~np.isnan(values)]
    if period is None and np.ptp(values) > (1 + _ROUNDING) * math.tau:
        raise ValueError(
            f"{name!r} runs from {values.min():g} to {values.max():g}, which is more than a turn "
            f'in radians. Give its period, as in "data.periodic={{{name}:360}}".'
        )
    period = period or math.tau
    points = np.exp(1j * math.tau / period * values)
    mean = points.mean()
    where = {"period": period, "start": -period / 2 if values.min() < 0 else 0.0}
    return where | {"cos": mean.real, "sin": mean.imag, "deviation": points.std()}


def on_circle(values: np.ndarray, angle: Mapping[str, float], standardize: bool) -> np.ndarray:
    """Return points of shape (n_rows, 2); a gap takes the mean direction.

    Near angles are as far apart as they would be as plain numbers, standardised or not.
    """
    mean = complex(angle["cos"], angle["sin"])
    turns = np.where(np.isnan(values), np.angle(mean), math.tau / angle["period"] * values)
    points = np.exp(1j * turns)
    if standardize:
        # Rounding gives a constant angle a tiny deviation, which would blow up new values.
        points = (points - mean) / (angle["deviation"] if angle["deviation"] > 1e-12 else 1)
    else:
        points *= angle["period"] / math.tau
    return np.column_stack([points.real, points.imag])


def off_circle(points: np.ndarray, angle: Mapping[str, float], standardize: bool) -> np.ndarray:
    """Return the angles of points, in the turn that the training values were in."""
    points = points @ [1, 1j]
    if standardize:
        points = points * angle["deviation"] + complex(angle["cos"], angle["sin"])
    period, start = angle["period"], angle.get("start", 0.0)  # which older models lack
    return start + (np.angle(points) * period / math.tau - start) % period


def angle_notes(angles: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Say which columns went on a circle, for each period."""
    return [
        f"Took {listing(name for name in angles if angles[name]['period'] == period)} as periodic, "
        f"with period {period:g}: each gives a cosine and a sine (data.periodic)."
        for period in dict.fromkeys(angle["period"] for angle in angles.values())
    ]


def _period(given: Any) -> float:
    period = parse_angle(str(given))
    if period is None or not 0 < period < math.inf:
        raise ValueError(
            f"A period in data.periodic is a positive number, such as 360 or 2pi; got {given!r}."
        )
    return period
