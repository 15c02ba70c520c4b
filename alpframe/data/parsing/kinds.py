"""Decide whether each column holds numbers or labels, and refuse those that mix them."""

import re
from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_any_real_numeric_dtype

from alpframe.data.blocks import all_finite
from alpframe.data.frames import Frame, SparseFrame, columns_of, dense, ordinary, renamed, without
from alpframe.data.parsing.dates import looks_like_dates
from alpframe.data.parsing.labels import (
    TRUTH_VALUES,
    as_declared,
    as_labels,
    is_declared,
    merges_fractions,
    usual_spellings,
)
from alpframe.data.parsing.numerals import GAPS, parse_table
from alpframe.data.parsing.spelling import tidy
from alpframe.data.wording import counted, first_place

MAX_CATEGORIES = 100

# Such as <0.5, $12, (3.1), 45% and 12 kg: meant as numbers, so they must not pass as labels.
_NEAR_NUMBER = re.compile(r"[-+<>≤≥=~$€£( ]*\d[\d.,]*([eEdD][-+]\d+)?( ?[-%‰$€£°*)]| \S+)?")
_LETTER = re.compile(r"[^\W\d_]")
_CODE = re.compile(r"\d|^\w( \w)*$")  # PC 17599, or lone letters, as seats and wards have
_BEFORE_A_UNIT = re.compile(r"^[\d.,]+(?=\D+$)")
# Slips and remarks among numbers are rarer than this, as a share of the rows and of the values.
_SHARE_OF_CODES = 0.05
# No more than a few: kinds of remark ("n.d.", "refused"), levels of a scale, or bad cells.
_FEW = 10


def typed(X: Frame) -> Frame:
    """Return the table with each column as finite floats or as labels, and NaN for gaps.

    A sparse matrix stays as it is if it has neither gaps nor other columns beside it.
    """
    if isinstance(X, SparseFrame) and not X.beside.shape[1] and all_finite(X.matrix):
        return X
    X = parse_table(dense(X))
    labels = {
        name: as_declared(X[name]) if is_declared(X[name]) else as_labels(X[name])
        for name in columns_of(X, _is_mixed)
        if _holds_labels(X[name])
    }
    rest = without(X, labels)
    numbers = pd.DataFrame(as_numbers(rest), index=X.index, columns=rest.columns, copy=False)
    return _joined(numbers, labels)[X.columns] if labels else numbers


def as_numbers(X: pd.DataFrame) -> np.ndarray:
    """Return parsed columns as floats, or name the first cell that is no finite number."""
    if mixed := columns_of(X, _is_mixed):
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


def with_declared_text(X: Frame, names: Container[str], *, any_number: bool = False) -> Frame:
    """Keep labels that are stored as text, in these columns, from being parsed as in a CSV file.

    Text that holds numbers or dates is left to be parsed. So is a column of names, unless
    ``any_number`` of labels will do, as for a target.
    """
    table = ordinary(X)
    most = len(X) if any_number else min(MAX_CATEGORIES, len(X) / 2)
    texts = [name for name in columns_of(table, lambda dtype: dtype.kind in "OU") if name in names]
    declared = [name for name in texts if _parsing_would_harm(table[name], most)]
    X = renamed(X) if declared else X  # the caller keeps the original
    for name in declared:
        ordinary(X)[name] = as_declared(table[name])
    return X


def declared_columns(X: Frame) -> list[str]:
    """Return the columns whose labels are taken as they are written."""
    return columns_of(X, lambda dtype: isinstance(dtype, pd.CategoricalDtype))


def _is_mixed(dtype: Any) -> bool:
    return not is_any_real_numeric_dtype(dtype)


def _parsing_would_harm(column: pd.Series, most: float) -> bool:
    if is_declared(column) or infer_dtype(column) != "string":
        return False
    values = column.dropna().unique()
    if len(values) > most:
        return False
    if len(values) <= MAX_CATEGORIES and merges_fractions(values):
        return True
    texts = list(filter(None, map(tidy, values)))
    if texts == usual_spellings(texts) or looks_like_dates(column):
        return False
    return _holds_labels(parse_table(column.to_frame()).iloc[:, 0])


def _joined(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    added = pd.DataFrame(
        {name: pd.Series(values).array for name, values in columns.items()}, index=frame.index
    )
    return pd.concat([frame, added], axis=1)


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() not in GAPS


def _holds_labels(column: pd.Series) -> bool:
    if is_declared(column):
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
    if not varied and counts[numeric].sum() < counts[~numeric].sum():
        return True
    return _are_codes(counts[~numeric], counts) or _are_levels(counts[~numeric], counts)


def _are_levels(words: pd.Series, cells: pd.Series) -> bool:
    """Tell whether a few whole numbers and common words make a scale, such as 2, 3, 4, 5more."""
    whole = all(isinstance(cell, str) or cell % 1 == 0 for cell in cells.index)
    errors = any(word.startswith("#") for word in words.index)  # a spreadsheet's, as in #DIV/0!
    common = words.sum() >= max(_FEW, 2 * _SHARE_OF_CODES * cells.sum())
    return len(cells) <= _FEW and whole and common and not errors


def _are_codes(words: pd.Series, cells: pd.Series) -> bool:
    """Tell codes, of which many hold letters, from numbers with bad cells; both are counts."""
    words = words[np.array([bool(_LETTER.search(word)) for word in words.index], dtype=bool)]
    kinds = {_BEFORE_A_UNIT.sub("", word) for word in words.index}  # 12kg and 13kg are one slip
    if len(kinds) < _FEW:
        kinds = set(filter(_CODE.search, kinds))
    common = words.sum() >= _SHARE_OF_CODES * cells.sum()
    return common and len(kinds) > 2 + _SHARE_OF_CODES * len(cells)


def _numbers(column: pd.Series) -> np.ndarray:
    cells = parse_table(column.astype(object).to_frame()).iloc[:, 0]
    stray = np.array([_is_word(cell) for cell in cells], dtype=bool)
    if stray.any() and cells.dropna().map(str).str.lower().isin(list(TRUTH_VALUES)).all():
        return cells.str.lower().map(TRUTH_VALUES).to_numpy(dtype=float)
    if stray.any():
        raise ValueError(
            f"Column {column.name!r} holds numbers, but {first_place(column.index, stray)} has "
            f"{cells[stray].iloc[0]!r} ({counted(stray.sum(), 'such cell')}). Correct it, count it "
            "as missing with data.na_values, skip its line with data.skip_rows, or name the "
            "column in data.categorical or data.drop."
        )
    return np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=float)
