"""Choose the rows that take part: those with a target, less gaps and repeats, or a sample."""

import warnings

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset
from alpframe.data.frames import Frame, SparseFrame, ordinary, row_hashes, take, without
from alpframe.data.options import DataOptions
from alpframe.data.preprocessing.column_fates import unused_columns
from alpframe.data.preprocessing.gaps import HOW_FILLED, empty_row_notes
from alpframe.data.wording import counted, first_place, listing

# Even if each were predicted perfectly, fewer repeats move a leave-one-out RMSE by about 1 %.
_HARMLESS_DUPLICATES = 0.01
_MANY_GAPS = 0.01  # of all cells; fewer touch too few rows for a better filling to show


def usable_rows(
    dataset: Dataset,
    options: DataOptions,
    seed: int,
    *,
    need_target: bool,
    may_lack_some: bool = False,
) -> tuple[np.ndarray, list[str]]:
    """Return the positions of a typed dataset's usable rows, and notes on the others.

    With ``may_lack_some``, one of several targets is enough, unless gaps are dropped or refused.
    """
    X = without(dataset.X, unused_columns(dataset.X, options))
    incomplete = list(ordinary(X).columns[ordinary(X).isna().any()])
    is_filled = options.missing in ("median", "impute")
    lacking = dataset.y.isna()
    if may_lack_some and is_filled:
        lacking &= lacking.all(axis=1).to_numpy(dtype=bool)[:, None]
    gaps = pd.concat([*[lacking] * need_target, X[[] if is_filled else incomplete].isna()], axis=1)
    unusable = gaps.any(axis=1).to_numpy(dtype=bool)
    notes = []
    if unusable.any():
        which = f"{listing(gaps.columns[gaps.any()])}, first at {first_place(X.index, unusable)}"
        if options.missing == "error":
            raise ValueError(
                f"Values are missing in {which}. Fill them in, or set data.missing to median, "
                "impute or drop."
            )
        notes.append(f"Dropped {counted(unusable.sum(), 'row')} with no value in {which}.")
    rows = np.flatnonzero(~unusable)
    if options.duplicates == "drop":
        repeats = _repeated(take(X, rows), dataset.y.iloc[rows])
        rows = rows[~repeats]
        notes.append(f"Dropped {counted(repeats.sum(), 'duplicate row')} (data.duplicates).")
    if options.max_rows is not None and len(rows) > options.max_rows:
        notes.append(f"Drew {options.max_rows:,} of {len(rows):,} rows by seed (data.max_rows).")
        # A stream of its own, so that the draw says nothing about which rows will test.
        rng = np.random.default_rng([seed, 1])
        rows = np.sort(rng.permutation(rows)[: int(options.max_rows)])
    return rows, notes + _gap_notes(
        X[incomplete].iloc[rows], X.shape[1], options.missing == "impute"
    )


def _gap_notes(X: pd.DataFrame, n_columns: int, is_imputed: bool) -> list[str]:
    filled = f"Filled {{}} in {{}} {HOW_FILLED[is_imputed]} (data.missing)."
    kept = "Kept {} in {}: no category, or the median date (data.missing)."
    by_kind = {filled: X.select_dtypes(float), kept: X.select_dtypes(exclude=float)}
    notes = [
        wording.format(counted(gaps.sum(), "missing value"), listing(gaps.index[gaps > 0]))
        for wording, columns in ({filled: X} if is_imputed else by_kind).items()
        if (gaps := columns.isna().sum()).any()
    ]
    n_gaps, n_cells = X.isna().to_numpy().sum(), len(X) * n_columns
    if not is_imputed and n_columns > 1 and n_gaps > _MANY_GAPS * n_cells:
        notes[-1] += (
            f" Gaps are {n_gaps / n_cells:.0%} of the cells: data.missing=impute fills them "
            f"{HOW_FILLED[True]}, which is usually more accurate."
        )
    if 0 < X.shape[1] == n_columns and not is_imputed:  # the imputer speaks for itself
        notes += empty_row_notes(X.isna().to_numpy().all(axis=1))
    return notes


def report_duplicates(X: Frame, y: pd.DataFrame, *, scored: bool) -> list[str]:
    """Warn if repeated training rows flatter leave-one-out; a harmless few get a note."""
    n_repeats = _repeated(X, y).sum()
    found = f"{n_repeats:,} of {len(X):,} training rows repeat another"
    if not scored or n_repeats < _HARMLESS_DUPLICATES * len(X):
        return [f"{found} (data.duplicates)."] if n_repeats else []
    warnings.warn(
        f"{found}, so leave-one-out errors are optimistic: a row's copy predicts it. "
        "data.duplicates=drop keeps one of each.",
        stacklevel=3,
    )
    return []


def warn_of_copies(
    training: tuple[Frame, pd.DataFrame], test: tuple[Frame, pd.DataFrame], own_split: bool
) -> None:
    """Warn if most test rows have the features and the target of a training row."""
    if not (n_rows := len(test[0])):
        return
    for columns in (_some_columns, lambda X: X):
        known, tested = (_hashes(columns(X), y) for X, y in (training, test))
        if 2 * (n_copies := pd.Index(tested).isin(known).sum()) <= n_rows:
            return
    remedy = "data.duplicates=drop keeps one of each."
    if own_split:
        remedy = "Check data.test_path; data.test_sheet picks another sheet of a workbook."
    warnings.warn(
        f"{n_copies:,} of {counted(n_rows, 'test row')} are the same as training rows, so the test "
        f"scores say little about new rows. {remedy}",
        stacklevel=3,
    )


def _repeated(X: Frame, y: pd.DataFrame) -> np.ndarray:
    """Flag the rows whose features and target are those of an earlier row."""
    rows = np.arange(len(X))
    if not isinstance(X, SparseFrame) and X.shape[1]:
        rows = rows[pd.Series(row_hashes(_some_columns(X))).duplicated(keep=False).to_numpy()]
    repeated = np.zeros(len(X), dtype=bool)
    repeated[rows] = pd.Series(_hashes(take(X, rows), take(y, rows))).duplicated()
    return repeated


def _some_columns(X: Frame) -> Frame:
    """Rows that differ in a few columns need no full hash. Wide tables of counts need more."""
    return X if isinstance(X, SparseFrame) else X.iloc[:, -3 - X.shape[1] // 50 :]


def _hashes(X: Frame, y: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_array(row_hashes(X)) ^ row_hashes(y)
