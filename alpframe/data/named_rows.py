"""Make data frames of the other forms in which rows carry their columns' names."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from alpframe.runtime.masks import unmasked


def with_names(X: Any) -> Any:
    """Return a data frame if ``X`` names its columns, and else ``X``; masked means missing.

    Names come with a dict of columns, a record or a list of them, a record array, and another
    library's table.
    """
    if isinstance(X, Mapping):
        is_one_row = not any(map(pd.api.types.is_list_like, X.values()))
        return _of_columns({name: [x] for name, x in X.items()} if is_one_row else X)
    if getattr(getattr(X, "dtype", None), "names", None):
        return _of_columns({name: X.reshape(-1)[name] for name in X.dtype.names})
    if isinstance(X, list | tuple) and X and all(map(_is_record, X)):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in X]
        return pd.DataFrame([dict(row) if isinstance(row, pd.Series) else row for row in rows])
    if hasattr(X, "columns") and hasattr(X, "to_pandas"):  # pyarrow's and polars'
        return X.to_pandas()
    return unmasked(X)


def _is_record(row: Any) -> bool:
    if isinstance(row, pd.Series):
        return row.index.inferred_type == "string"
    return isinstance(row, Mapping) or hasattr(row, "_asdict") or is_dataclass(row)


def _of_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    plain = {name: unmasked(column) for name, column in columns.items()}
    for name, column in plain.items():
        if isinstance(column, np.ndarray):  # as a binary file has them
            column = np.char.decode(column, "utf-8") if column.dtype.kind == "S" else column
            plain[name] = column.astype(column.dtype.newbyteorder("="), copy=False)
    return pd.DataFrame(plain)
