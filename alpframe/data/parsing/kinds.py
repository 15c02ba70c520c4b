"""Decide whether each column holds numbers or labels, and refuse those that mix them."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_any_real_numeric_dtype

from alpframe.data.frames import Frame, SparseFrame, dense, without
from alpframe.data.parsing.dates import looks_like_dates
from alpframe.data.parsing.numerals import GAPS, parse_table
from alpframe.data.parsing.spelling import tidy
from alpframe.data.wording import counted, first_place

# Such as <0.5, $12, (3.1), 45% and 12 kg: meant as numbers, so they must not pass as labels.
_NEAR_NUMBER = re.compile(r"[-+<>≤≥=~$€£( ]*\d[\d.,]*([eEdD][-+]\d+)?( ?[-%‰$€£°*)]| \S+)?")


def typed(X: Frame) -> Frame:
    """Return the table with each column as finite floats or as labels, and NaN for gaps.

    A sparse matrix stays as it is if it has neither gaps nor other columns beside it.
    """
    if isinstance(X, SparseFrame) and not X.beside.shape[1] and np.isfinite(X.matrix.data).all():
        return X
    X = parse_table(dense(X))
    labels = {
        name: as_labels(X[name])
        for name, dtype in X.dtypes.items()
        if not is_any_real_numeric_dtype(dtype) and _holds_labels(X[name])
    }
    rest = without(X, labels)
    numbers = pd.DataFrame(as_numbers(rest), index=X.index, columns=rest.columns, copy=False)
    return _joined(numbers, labels)[X.columns] if labels else numbers


def as_numbers(X: pd.DataFrame) -> np.ndarray:
    """Return parsed columns as floats, or name the first cell that is no finite number."""
    mixed = [name for name, dtype in X.dtypes.items() if not is_any_real_numeric_dtype(dtype)]
    if mixed:
        X = _joined(X.drop(columns=mixed), {name: _numbers(X[name]) for name in mixed})[X.columns]
    values = X.to_numpy(dtype=float, na_value=np.nan)
    infinite = np.isinf(values)
    if infinite.any():
        column = int(np.argmax(infinite.any(axis=0)))
        raise ValueError(
            f"Column {X.columns[column]!r} is infinite at "
            f"{first_place(X.index, infinite[:, column])}. Correct the value, or count it as "
            "missing with data.na_values=[inf,-inf]."
        )
    return values


def as_labels(column: pd.Series) -> pd.Series:
    """Return a column as text, spelt alike whichever format it came from."""
    codes, values = pd.factorize(column)
    parsed = parse_table(pd.DataFrame({"label": np.asarray(values, dtype=object)}))["label"]
    labels = np.array([*map(_label, parsed), np.nan], dtype=object)[codes]
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    return pd.Series(labels, column.index, "category" if declared else object, column.name)


def _joined(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    added = pd.DataFrame(
        {name: pd.Series(values).array for name, values in columns.items()}, index=frame.index
    )
    return pd.concat([frame, added], axis=1)


def _label(value: str | float) -> str | float:
    if not isinstance(value, str):
        return value if np.isnan(value) else str(value).removesuffix(".0")
    text = tidy(value)
    return text.capitalize() if text.lower() in ("true", "false") else text


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() not in GAPS


def _holds_labels(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    counts = column.value_counts()
    counts = counts[[_is_word(cell) or not isinstance(cell, str) for cell in counts.index]]
    if counts.empty:
        return False
    if looks_like_dates(column):
        return True
    numeric = np.array(
        [not isinstance(cell, str) or bool(_NEAR_NUMBER.fullmatch(cell)) for cell in counts.index]
    )
    # A column that is mostly "n.d." shows its kind by the variety of its numbers.
    varied = numeric.sum() > (~numeric).sum()
    return not varied and counts[numeric].sum() < counts[~numeric].sum()


def _numbers(column: pd.Series) -> np.ndarray:
    cells = parse_table(column.astype(object).to_frame()).iloc[:, 0]
    stray = np.array([_is_word(cell) for cell in cells], dtype=bool)
    if stray.any():
        raise ValueError(
            f"Column {column.name!r} holds numbers, but {first_place(column.index, stray)} has "
            f"{cells[stray].iloc[0]!r} ({counted(stray.sum(), 'such cell')}). Correct it, count it "
            "as missing with data.na_values, skip its line with data.skip_rows, or name the "
            "column in data.categorical or data.drop."
        )
    return np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=float)
