"""Apply the settings for text, date and constant columns to the training rows."""

import pandas as pd

from alpframe.data.frames import Frame, SparseFrame, columns_of, ordinary, without
from alpframe.data.options import DataOptions
from alpframe.data.parsing.dates import looks_like_dates
from alpframe.data.parsing.kinds import MAX_CATEGORIES
from alpframe.data.parsing.labels import is_declared
from alpframe.data.preprocessing.statistics import varying
from alpframe.data.wording import counted, listing

# Numbers under these names get a note, since a date such as 20240131 reads as a number.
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


def keep_columns(X: Frame, options: DataOptions) -> tuple[dict[str, str], list[str]]:
    """Return the kept columns of typed training rows, each with its kind, and notes on the rest.

    The kinds are "numbers", "dates" and "labels".
    """
    fates = _fates(X, options)
    notes = [
        note.format(counted(len(names), "column"), listing(names))
        for fate, note in (_DROPPED | _KEPT).items()
        if (names := [name for name in fates if fates[name] == fate])
    ]
    if serial := [name for name in X.columns if name.lower() in _DATE_NAMES and name not in fates]:
        notes.append(f"{listing(serial)} holds numbers, so it is a feature (data.drop removes it).")
    columns = [name for name in X.columns if fates.get(name) not in _DROPPED]
    if not columns:
        raise ValueError(" ".join(["No column is left as a feature.", *notes]))
    kinds = dict.fromkeys(columns, "numbers")
    for name in filter(kinds.__contains__, label_columns(X)):
        kinds[name] = "dates" if fates[name] == "dates/number" else "labels"
    return kinds, notes


def label_columns(X: Frame) -> list[str]:
    """Return the typed columns that hold no numbers."""
    return columns_of(X, lambda dtype: dtype.kind != "f")


def unused_columns(X: Frame, options: DataOptions) -> list[str]:
    """Return the typed columns that will be left out for their kind, whatever the split."""
    dropped = [name for name in label_columns(X) if _label_fate(X[name], options) in _DROPPED]
    return [*dropped, *ordinary(X).columns[ordinary(X).isna().all()]]


def _label_fate(column: pd.Series, options: DataOptions) -> str:
    """Return what the settings do with a column of labels."""
    declared = is_declared(column)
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


def _fates(X: Frame, options: DataOptions) -> dict[str, str]:
    """Return the fate of each column that is not plainly a varying number."""
    labels = label_columns(X)
    numbers = without(X, labels)
    values = numbers.matrix if isinstance(X, SparseFrame) else numbers.to_numpy(dtype=float)
    # A gene that no training cell has still counts towards the totals of new cells.
    flat = [] if options.log_counts else numbers.columns[~varying(values)]
    empty = set(ordinary(X).columns[ordinary(X).isna().all()])
    fates = {}
    for name in X.columns[X.columns.isin([*labels, *flat, *empty])]:
        fate = "empty" if name in empty else f"constant/{options.constant}"
        if name not in empty and name in labels:
            by_kind = _label_fate(X[name], options)
            if by_kind != "text/onehot" or X[name].nunique(dropna=False) > 1:
                fate = by_kind
        kind, _, policy = fate.partition("/")
        if policy == "error":
            raise ValueError(
                f"Column {name!r} counts as {kind} (it holds {X[name].dropna().iloc[0]}), and "
                f"data.{kind}=error. Name it in data.drop, or change that setting."
            )
        fates[name] = fate
    return fates
