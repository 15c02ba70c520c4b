"""Recognise what a table carries in its margins: a saved index, and a row of totals."""

import re

import numpy as np
import pandas as pd

from alpframe.data.numerals import parse_table

_UNNAMED = re.compile(r"Unnamed: \d+(\.\d+)?")
_KEY = re.compile(r"index|level_0|idx?", re.IGNORECASE)
_COUNTER = re.compile(r"row|no\.?|#|\.\.\.1", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


def index_columns(columns: list[str], cells: pd.DataFrame) -> list[str]:
    """Return the leading columns that only label rows, and any with neither name nor content."""
    index: list[str] = []
    for position, name in enumerate(columns):
        leading = position == len(index)
        if _UNNAMED.fullmatch(name):
            if leading or parse_table(cells[[name]])[name].isna().all():
                index.append(name)
        elif leading and _COUNTER.fullmatch(name) and counts_rows(cells[name]):
            index.append(name)
        elif leading and _KEY.fullmatch(name):
            numbers = _numbers(cells[name])
            if (numbers == numbers.round()).all() and len(np.unique(numbers)) == len(numbers):
                index.append(name)
    return index


def counts_rows(column: pd.Series) -> bool:
    """Tell whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    numbers = _numbers(column)
    return bool(len(numbers) > 2 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def total_row(cells: pd.DataFrame) -> str | None:
    """Describe the last row if it is labelled as a total, which would pass for an observation."""
    for position, cell in enumerate(cells.iloc[-1, :3]):
        if _TOTAL.fullmatch(str(cell).strip()) and cells.iloc[:, position].isin([cell]).sum() == 1:
            return f"{cells.index.name} {cells.index[-1]}, labelled {cell!r}"
    return None


def without_total(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop a last row of totals, and note it."""
    if row := total_row(cells):
        notes.append(f"Dropped {row}.")
    return cells.iloc[:-1] if row else cells


def _numbers(column: pd.Series) -> np.ndarray:
    cells = parse_table(column.to_frame()).iloc[:, 0].astype(object)
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
