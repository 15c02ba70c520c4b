"""Apply the settings for text, date and constant columns to the training rows."""

from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.dates import find_date_format, looks_like_dates
from alpframe.data.options import DataOptions
from alpframe.data.preprocessing import Preprocessor, numeric_block
from alpframe.data.wording import counted, listing

MAX_CATEGORIES = 100
_DATE_NAMES = ("date", "datetime", "timestamp")

# What may happen to a column, and the note that says so.
_DROPPED = {
    "empty": "Dropped {} with no training value: {}.",
    "constant/drop": "Dropped {} with one value in all training rows (data.constant): {}.",
    "dates/drop": "Dropped {} of dates or times (data.dates): {}.",
    "text/drop": "Dropped {} of text (data.text): {}.",
    "names": "Dropped {} of text with too many labels (data.categorical keeps one): {}.",
}
_KEPT = {
    "constant/keep": "Kept {} with one value in all training rows (data.constant): {}.",
    "dates/number": "Read {} of dates or times as days (data.dates): {}.",
    "text/onehot": "One-hot encoded {} of text (data.text): {}.",
}


def fit_preprocessor(
    X: pd.DataFrame, options: DataOptions, reading: dict[str, Any]
) -> tuple[Preprocessor, list[str]]:
    """Learn the preprocessing from typed training rows, and say what it does to the columns."""
    fates = _fates(X, options)
    notes = [
        note.format(counted(len(names), "column"), listing(names))
        for fate, note in (_DROPPED | _KEPT).items()
        if (names := [name for name in fates if fates[name] == fate])
    ]
    if serial := [name for name in X if name.lower() in _DATE_NAMES and name not in fates]:
        notes.append(f"{listing(serial)} holds numbers, so it is a feature (data.drop removes it).")
    columns = [name for name in X.columns if fates.get(name) not in _DROPPED]
    if not columns:
        raise ValueError(" ".join(["No column is left as a feature.", *notes]))
    formats = {
        name: find_date_format(X[name], options.date_format)
        for name in columns
        if fates.get(name) == "dates/number"
    }
    categories = {
        name: sorted(X[name].dropna().unique())
        for name in columns
        if name in fates and name not in formats and X[name].dtype != float
    }
    numeric = [name for name in columns if name not in categories]
    fill, mean, deviation = _statistics(numeric_block(X[numeric], formats), numeric)
    preprocessor = Preprocessor(
        offered=list(X.columns),
        columns=columns,
        categories=categories,
        date_formats=formats,
        fill=None if options.missing == "error" else fill,
        mean=mean,
        deviation=deviation,
        standardize=options.standardize,
        clip=options.clip,
        reading=reading,
    )
    return preprocessor, notes


def unused_columns(X: pd.DataFrame, options: DataOptions) -> list[str]:
    """Return the typed columns that will be left out for their kind, whatever the split."""
    labels = X.select_dtypes(exclude=float)
    dropped = [name for name in labels if _label_fate(X[name], options) in _DROPPED]
    return [*dropped, *X.columns[X.isna().all()]]


def _label_fate(column: pd.Series, options: DataOptions) -> str:
    """Return what the settings do with a column of labels."""
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if not declared and looks_like_dates(column):
        return f"dates/{options.dates}"
    n_labels = column.nunique()
    if (
        options.text == "onehot"
        and not declared
        and n_labels > min(MAX_CATEGORIES, len(column) / 2)
    ):
        return "names"
    return f"text/{options.text}"


def _fates(X: pd.DataFrame, options: DataOptions) -> dict[str, str]:
    """Return the fate of each column that is not plainly a varying number."""
    numbers = X.select_dtypes(float)
    flat = numbers.columns[~(numbers.max() > numbers.min())]
    fates = {}
    for name in X.columns[X.columns.isin(flat) | ~X.columns.isin(numbers.columns)]:
        column = X[name]
        fate = f"constant/{options.constant}"
        if column.isna().all():
            fate = "empty"
        elif column.dtype != float:
            by_kind = _label_fate(column, options)
            if by_kind != "text/onehot" or column.nunique(dropna=False) > 1:
                fate = by_kind
        kind, _, policy = fate.partition("/")
        if policy == "error":
            raise ValueError(
                f"Column {name!r} counts as {kind} (it holds {column.dropna().iloc[0]}), and "
                f"data.{kind}=error. Name it in data.drop, or change that setting."
            )
        fates[name] = fate
    return fates


def _statistics(values: np.ndarray, names: list[str]) -> tuple[np.ndarray, ...]:
    """Return each column's median, and its mean and deviation once that fills the gaps."""
    gaps = np.isnan(values)
    median = (np.nanmedian if gaps.any() else np.median)(values, axis=0)
    np.copyto(values, median, where=gaps)
    with np.errstate(over="ignore", invalid="ignore"):
        mean, deviation = values.mean(axis=0), values.std(axis=0)
        varies = np.ptp(values, axis=0) > 0
    extreme = ~np.isfinite(deviation) | (varies & (deviation == 0))
    if extreme.any():
        raise ValueError(
            f"Values in {listing(np.array(names)[extreme])} are too large or too small to square. "
            "Rescale them, or name a placeholder in data.na_values."
        )
    # Rounding gives a constant such as 0.1 a tiny deviation, which would blow up new values.
    return median, mean, np.where(varies, deviation, 0)
