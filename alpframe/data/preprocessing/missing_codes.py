"""Notice numbers, such as -999, that probably stand for a missing value."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from alpframe.data.frames import Frame, ordinary, without
from alpframe.data.preprocessing.column_fates import label_columns
from alpframe.data.wording import listing

# Hardly ever measured: runs of nines, and the limits and fill values of binary formats.
_CODE = re.compile(r"-?9{3,}(\.9+|\.25)?|-?99\.9+|-99|-?3276[78]|65535|-?214748364[78]|-?[78]{4,}")
_HUGE = 1e20  # the usual fill value of climate data; netCDF's own is larger still
# Codes only if they recur.
_ROUND = re.compile(r"-[19]|99|-[1-9]0{2,}")
_FEWEST_OTHERS = 5  # distinct values; among fewer, such a number may be one level of a scale


def missing_code_notes(frames: Iterable[Frame]) -> list[str]:
    """Return a note for each code that is a typed column's extreme, far from its other values."""
    columns = defaultdict(list)
    for frame in map(ordinary, frames):
        numbers = without(frame, label_columns(frame))
        values = numbers.to_numpy(dtype=float)
        for extremes in (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)):
            suspects = [x for x in np.unique(extremes).tolist() if _may_be_code(x)]
            for position in np.flatnonzero(np.isin(extremes, suspects)):
                extreme = float(extremes[position])
                code = _spelt(extreme)
                if _stands_apart(values[:, position], extreme, code):
                    columns[code].append(numbers.columns[position])
    return [
        f"{code} lies far from the other values in {listing(names)}. If it stands for a missing "
        f"value, set data.na_values=[{','.join(columns)}]."
        for code, names in columns.items()
    ]


def _spelt(number: float) -> str:
    return repr(number).removesuffix(".0")


def _may_be_code(number: float) -> bool:
    code = _spelt(number)
    return abs(number) >= _HUGE or bool(_CODE.fullmatch(code) or _ROUND.fullmatch(code))


def _stands_apart(column: np.ndarray, extreme: float, code: str) -> bool:
    """Tell whether it lies beyond the others by half their range, or twice that range if round.

    These limits are judgements. They decide only whether a note is printed.
    """
    sure = abs(extreme) >= _HUGE or bool(_CODE.fullmatch(code))
    others = column[(column != extreme) & ~np.isnan(column)]
    if len(np.unique(others[:10_000])) < (2 if sure else _FEWEST_OTHERS):
        return False
    if not sure and (column == extreme).sum() < 2:
        return False
    low, high = float(others.min()), float(others.max())
    if extreme < 0 <= low and (extreme < -1 or (others % 1).any() or low > 1):
        return True  # the only negative value
    gap = low - extreme if extreme < low else extreme - high
    if abs(extreme) >= _HUGE:
        return max(-low, high) < 1e-6 * abs(extreme)
    return gap > (0.5 if sure else 2) * (high - low)
