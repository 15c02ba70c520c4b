"""Recognise what a table carries in its margins: a saved index, and a row of totals."""

import re

import numpy as np
import pandas as pd

from alpframe.data.frames import Frame, SparseFrame, ordinary
from alpframe.data.parsing.labels import is_declared
from alpframe.data.parsing.numerals import parse_table

_UNNAMED = re.compile(r"Unnamed: \d+(\.\d+)?")
_KEY = re.compile(r"index|level_0|idx?", re.IGNORECASE)
_COUNTER = re.compile(r"row|no\.?|#|\.\.\.1", re.IGNORECASE)
# Values alone make a counter from this many rows on. Saved tables often lack a few of its rows.
_FEWEST_COUNTED, _SHARE_OF_SKIPS = 10, 0.1
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def index_columns(columns: list[str], cells: Frame) -> list[str]:
    """Return the leading columns that only label rows, and any with neither name nor content."""
    index: list[str] = []
    for position, name in enumerate(columns):
        leading = position == len(index)
        if _UNNAMED.fullmatch(name):
            if leading or parse_table(cells[name].to_frame())[name].isna().all():
                index.append(name)
        elif leading and _COUNTER.fullmatch(name) and counts_rows(cells[name]):
            index.append(name)
        elif leading and _KEY.fullmatch(name):
            numbers = _numbers(cells[name])
            if (numbers == numbers.round()).all() and len(np.unique(numbers)) == len(numbers):
                index.append(name)
    return index


def may_be_index(name: str) -> bool:
    """Tell whether a first column's name is one that a saved index has."""
    return any(pattern.fullmatch(name) for pattern in (_UNNAMED, _KEY, _COUNTER))


def own_ids(columns: list[str], cells: Frame) -> str | None:
    """Return the first column if it names the rows: a saved index, or distinct words."""
    name, first = columns[0], cells[columns[0]]
    if index_columns([name], cells):
        return name if first.astype(str).str.strip().ne("").any() else None
    start = first.iloc[:1000]
    words = all(isinstance(cell, str) for cell in parse_table(start.to_frame())[name])
    return name if words and len(first) > 2 and first.astype(str).is_unique else None


def counts_rows(column: pd.Series) -> bool:
    """Tell whether a column runs 0, 1, 2, ... or 1, 2, 3, ..., with few numbers left out."""
    if len(column) < 3 or not np.isin(_numbers(column.iloc[:2]), (0, 1)).any():
        return False
    numbers = _numbers(column)
    numbers = numbers[np.isfinite(numbers)]  # a row of units has none
    steps = np.diff(numbers)
    rises = numbers[0] in (0, 1) and (steps >= 1).all() and (steps == steps.round()).all()
    return bool(rises and np.sum(steps == 1) >= (1 - _SHARE_OF_SKIPS) * (len(column) - 1))


def counters(features: list[str], cells: Frame) -> list[str]:
    """Return the features at the table's margins that count its rows, whatever their names."""
    if len(cells) < _FEWEST_COUNTED or len(cells) == len(features):  # distances along a line
        return []
    margins = dict.fromkeys(features[:3] + features[-1:])
    return [name for name in margins if name in ordinary(cells) and counts_rows(cells[name])]


def is_total(label: object) -> bool:
    """Tell whether a label marks a sum of other rows."""
    return bool(_TOTAL.fullmatch(str(label).strip()))


def total_row(cells: Frame) -> str | None:
    """Describe the last row if it is labelled as a total, which would pass for an observation."""
    if isinstance(cells, SparseFrame):
        return None
    for position in range(min(3, cells.shape[1])):
        column = cells.iloc[:, position]
        if (
            is_total(cell := column.iloc[-1])
            and not is_declared(column)
            and column.isin([cell]).sum() == 1
        ):
            return f"{cells.index.name or 'row'} {cells.index[-1]}, labelled {cell!r}"
    return None


def without_total(cells: Frame, notes: list[str]) -> Frame:
    """Drop a last row of totals, and note it."""
    if row := total_row(cells):
        notes.append(f"Dropped {row}.")
    return cells.iloc[:-1] if row else cells


def _numbers(column: pd.Series) -> np.ndarray:
    cells = parse_table(column.to_frame()).iloc[:, 0].astype(object)
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
