"""Write CSV files in which text stays text when a spreadsheet opens them."""

import csv
import os
import re
from collections.abc import Collection
from contextlib import ExitStack
from io import TextIOBase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from pandas.api.types import is_any_real_numeric_dtype

from alpframe.data.parsing.labels import WHOLE_NUMBER
from alpframe.data.wording import counted
from alpframe.runtime.threads import blocks

# Spreadsheets accept full-width signs too.
_starts_a_formula = re.compile(r"\s*[-=+@＝＋－＠]").match  # noqa: RUF001
_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# From here on, pyarrow's quicker spelling repays the cost of calling it for each column.
_MANY_ROWS = 1000
_BLOCK_CELLS = 2**20  # bounds the text that is held at once
_OTHER_SEPARATOR = re.compile(r"[;\t\r]")


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _starts_a_formula(value):
        return value if _NUMBER.fullmatch(value.strip()) else f"'{value}"
    return value


def write_csv(frame: pd.DataFrame, file: Any, *, guard: bool = True, header: bool = True) -> int:
    """Write a frame, without its index, to a path or stream; count the guarded cells."""
    frame, n_guarded, quoting = frame.copy(deep=False), 0, csv.QUOTE_MINIMAL
    names = list(frame.columns)
    texts = {
        position: frame.iloc[:, position].tolist()
        for position, dtype in enumerate(frame.dtypes)
        if not is_any_real_numeric_dtype(dtype) and dtype.kind not in "Mmb"
    }
    for position, cells in [*texts.items(), (None, names if header else [])]:
        words = {cell for cell in cells if isinstance(cell, str)}
        if any(map(_OTHER_SEPARATOR.search, words)):
            quoting = csv.QUOTE_NONNUMERIC  # where a semicolon separates, it would start a cell
        if guard and (
            risky := {word for word in filter(_starts_a_formula, words) if as_text(word) != word}
        ):
            n_guarded += sum(isinstance(cell, str) and cell in risky for cell in cells)
            if position is None:
                frame.columns = list(map(as_text, cells))
            else:
                frame.isetitem(position, list(map(as_text, cells)))
    if quoting != csv.QUOTE_MINIMAL or len(frame) < _MANY_ROWS or frame.empty:
        frame.to_csv(file, index=False, header=header, quoting=quoting)
        return n_guarded
    with ExitStack() as stack:
        if not hasattr(file, "write"):
            file = stack.enter_context(Path(file).open("wb"))
        frame.head(0).to_csv(file, index=False, header=header)
        for rows in blocks(len(frame), max(_MANY_ROWS, _BLOCK_CELLS // frame.shape[1])):
            text = _lines(frame.iloc[rows])
            file.write(text if isinstance(file, TextIOBase) else text.encode())
    return n_guarded


def text_columns(frame: pd.DataFrame, ids: Collection[str] = ()) -> list[str]:
    """Return the columns that ``read_back`` must not parse. Plain whole numbers do as ``ids``."""
    return [
        name
        for name, column in frame.items()
        if column.dtype.kind == "O"
        if not (name in ids and column.astype(str).str.fullmatch(WHOLE_NUMBER.pattern).all())
    ]


def read_back(path: Path, texts: Collection[str] = ()) -> pd.DataFrame:
    """Return what ``write_csv`` was given: every digit, and the ``texts`` without their guard."""
    table = pyarrow.csv.read_csv(
        path,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(texts, pa.string())),
    )
    empty = [field.name for field in table.schema if field.type == pa.null()]
    frame = table.to_pandas().astype(dict.fromkeys(empty, float))
    for name in texts:
        guarded = [cell for cell in frame[name].unique() if as_text(cell[1:]) == cell != ""]
        frame[name] = frame[name].replace({cell: cell[1:] for cell in guarded})
    return frame


def _lines(frame: pd.DataFrame) -> str:
    """Spell rows as pandas would. pyarrow's own CSV writer quotes all text, and drops ".0"."""
    columns = [_spelt(column).fill_null("") for _, column in frame.items()]
    lines = pc.binary_join_element_wise(*columns, ",").to_pylist()
    return "".join((line or '""') + os.linesep for line in lines)  # readers skip a blank line


def _spelt(column: pd.Series) -> pa.Array:
    """Spell floats with the fewest digits that give them back, and quote text that needs it."""
    if column.dtype == np.float64:
        text = pc.cast(pa.array(column, from_pandas=True), pa.string())
        is_whole = pc.utf8_is_digit(pc.utf8_ltrim(text, "-"))
        return pc.if_else(is_whole, pc.binary_join_element_wise(text, ".0", ""), text)
    text = pa.array(column.astype(str).to_numpy(object), pa.string(), mask=column.isna().to_numpy())
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, '[,"\n]'), quoted, text)


def guard_note(n_guarded: int, name: str) -> str:
    """Say that ``write_csv`` changed cells of the file ``name``, and how to prevent that."""
    return (
        f"Put ' before {counted(n_guarded, 'cell')} of {name} that a spreadsheet would run as a "
        "formula. data.guard_csv=false writes text as it is."
    )
