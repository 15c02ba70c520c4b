"""Choose the rows that take part: those with a target, and the settings for gaps and repeats."""

import warnings

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset
from alpframe.data.options import DataOptions
from alpframe.data.policies import unused_columns
from alpframe.data.wording import counted, first_place, listing

# Even if each were predicted perfectly, fewer repeats move a leave-one-out RMSE by about 1 %.
_HARMLESS_DUPLICATES = 0.01


def usable_rows(dataset: Dataset, options: DataOptions) -> tuple[np.ndarray, list[str]]:
    """Return the positions of a typed dataset's usable rows, and notes on the others."""
    X = dataset.X.drop(columns=unused_columns(dataset.X, options))
    incomplete = list(X.columns[X.isna().any()])
    needed = [dataset.y, X[[] if options.missing == "median" else incomplete]]
    gaps = pd.concat(needed, axis=1).isna()
    unusable = gaps.any(axis=1).to_numpy(dtype=bool)
    notes = []
    if unusable.any():
        which = f"{listing(gaps.columns[gaps.any()])}, first at {first_place(X.index, unusable)}"
        if options.missing == "error":
            raise ValueError(
                f"Values are missing in {which}. Fill them in, or set data.missing to median or "
                "drop."
            )
        notes.append(f"Dropped {counted(unusable.sum(), 'row')} with no value in {which}.")
    rows = np.flatnonzero(~unusable)
    if options.duplicates == "drop":
        repeats = _repeated(X.iloc[rows], dataset.y.iloc[rows])
        rows = rows[~repeats]
        notes.append(f"Dropped {counted(repeats.sum(), 'duplicate row')} (data.duplicates).")
    return rows, notes + _gap_notes(X[incomplete].iloc[rows])


def _gap_notes(X: pd.DataFrame) -> list[str]:
    wordings = {
        "Filled {} in {} with the training median (data.missing).": X.select_dtypes(float),
        "Kept {} in {}: no category, or the median date (data.missing).": X.select_dtypes(
            exclude=float
        ),
    }
    return [
        wording.format(counted(gaps.sum(), "missing value"), listing(gaps.index[gaps > 0]))
        for wording, columns in wordings.items()
        if (gaps := columns.isna().sum()).any()
    ]


def report_duplicates(X: pd.DataFrame, y: pd.DataFrame) -> list[str]:
    """Warn if repeated training rows flatter leave-one-out; a harmless few get a note."""
    n_repeats = _repeated(X, y).sum()
    found = f"{n_repeats:,} of {len(X):,} training rows repeat another"
    if n_repeats < _HARMLESS_DUPLICATES * len(X):
        return [f"{found} (data.duplicates)."] if n_repeats else []
    warnings.warn(
        f"{found}, so leave-one-out errors are optimistic: a row's copy predicts it. "
        "data.duplicates=drop keeps one of each.",
        stacklevel=3,
    )
    return []


def _repeated(X: pd.DataFrame, y: pd.DataFrame) -> np.ndarray:
    """Flag the rows whose features and target are those of an earlier row."""
    rows = pd.concat([X, y], axis=1, ignore_index=True)
    return pd.util.hash_pandas_object(rows, index=False).duplicated().to_numpy()
