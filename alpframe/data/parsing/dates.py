"""Recognise columns of dates or times of day, and turn them into days."""

import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from alpframe.data.wording import first_place

_ISO, _CLOCK, _DOTTED_CLOCK = "ISO8601", "clock", "dotted clock"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?"
_DAY = (
    r"\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{4}[-/][01]\d"
    rf"|(\d{{1,2}}\.?[- ])?{_MONTH}[- ](\d{{1,2}},? )?\d{{2,4}}"
)
_CLOCK_PARTS = r"^(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$"
_DOTTED = r"([01]?\d|2[0-4])\.([0-5]\d)\.([0-5]\d)"
_TIME_NAME = re.compile(r"time|hour|heure|hora|ora|zeit|uhrzeit|tid|aika|klo", re.IGNORECASE)
_DATE = re.compile(rf"({_DAY})([T ].*)?|{_TIME}( ?[ap]m)?", re.IGNORECASE)


def looks_like_dates(column: pd.Series) -> bool:
    """Tell whether most of a column's cells are written as dates or times."""
    cells = column.dropna().iloc[:1000]
    return 2 * sum(bool(_DATE.fullmatch(str(cell))) for cell in cells) > len(cells)


def find_date_format(column: pd.Series, given: str | None) -> str:
    """Return the one format that reads a column of labels, trying ``given`` first."""
    cells = column.dropna()
    for date_format in filter(None, (given, _ISO, _CLOCK)):
        if not np.isnan(_days(cells, date_format)).any():
            return date_format
    if given and np.isnan(_days(cells, given)).all():
        given = None  # it is meant for another column
    if not given and _are_dotted_times(cells):
        return _DOTTED_CLOCK
    with warnings.catch_warnings(action="ignore"):  # pandas objects when dayfirst cannot hold
        guesses = {guess_datetime_format(cells.iloc[0], dayfirst=first) for first in (False, True)}
    tried = [given] if given else sorted(filter(None, guesses)) or [_ISO]
    days = {date_format: _days(cells, date_format) for date_format in tried}
    best = min(days, key=lambda date_format: np.isnan(days[date_format]).sum())
    for other, values in days.items():
        if not np.isnan(values).any() and (values != days[best]).any():
            raise ValueError(
                f"Dates in column {column.name!r}, such as {cells.iloc[0]!r}, could have the day "
                f"or the month first. Set data.date_format to {best!r} or {other!r}."
            )
    return best


def as_days(column: pd.Series, date_format: str) -> np.ndarray:
    """Return a column of labels as days since 1970; ISO dates are always understood."""
    days = _days(column, date_format)
    days = np.where(np.isnan(days), _days(column, _ISO), days)
    unread = np.isnan(days) & column.notna().to_numpy()
    if unread.any():
        raise ValueError(
            f"Column {column.name!r} holds dates as {date_format}, but "
            f"{first_place(column.index, unread)} has {column[unread].iloc[0]!r}. Correct it or "
            "set data.date_format."
        )
    return days


def _are_dotted_times(cells: pd.Series) -> bool:
    """Tell 18.00.00, which is no date, from 18.03.10, which is a time only by its column's name."""
    if not cells.astype("string").str.fullmatch(_DOTTED).all():
        return False
    first, second = cells.astype("string").str.extract(_DOTTED).astype(int).to_numpy().T[:2]
    no_date = (second == 0) | (second > 31) | ((first > 12) & (second > 12))
    return bool(no_date.any() or _TIME_NAME.fullmatch(str(cells.name)))


def _days(column: pd.Series, date_format: str) -> np.ndarray:
    cells = column.astype("string")
    if date_format == _DOTTED_CLOCK:
        cells = cells.str.replace(f"^{_DOTTED}$", r"\1:\2:\3", regex=True)
    if date_format in (_CLOCK, _DOTTED_CLOCK):
        parts = cells.str.extract(_CLOCK_PARTS, flags=re.IGNORECASE)
        elapsed = pd.to_timedelta(
            parts[0] + ":" + parts[1] + ":" + parts[2].fillna("00"), errors="coerce"
        )
        noon, half = pd.Timedelta(hours=12), parts[3].str.lower().fillna("")
        elapsed = elapsed.where(half == "", elapsed % noon + noon * (half == "pm").astype(int))
    else:
        moments = pd.to_datetime(cells, format=date_format, errors="coerce", utc=True)
        elapsed = moments - pd.Timestamp("1970-01-01", tz="UTC")
    return elapsed.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 86400


def as_written(days: np.ndarray, date_format: str, whole_days: bool) -> np.ndarray:
    """Spell days since 1970 in a format that ``as_days`` reads, to the day or to the second."""
    is_clock = date_format in (_CLOCK, _DOTTED_CLOCK)
    moments = pd.to_datetime(days, unit="D", utc=True).round(
        "D" if whole_days and not is_clock else "s"
    )
    usual = {
        _ISO: "%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M:%S",
        _CLOCK: "%H:%M:%S",
        _DOTTED_CLOCK: "%H.%M.%S",
    }
    return moments.strftime(usual.get(date_format, date_format)).to_numpy()
