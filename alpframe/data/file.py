"""The ``file`` dataset: a table of the user's own."""

from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.dataset import Dataset
from alpframe.registry import register
from alpframe.registry.components import unknown_name


@register("dataset", "file")
def file(path: str, target: Any = None, test_path: str | None = None) -> Dataset:
    """A table in a file of your own."""
    table, test_rows = _read(path), None
    if test_path is not None:
        test = _read(test_path)
        if set(test.columns) != set(table.columns):
            raise ValueError(f"{test_path} must have the same columns as {path}.")
        test_rows = len(table) + np.arange(len(test))
        table = pd.concat([table, test], ignore_index=True)
    if target is None:
        return Dataset(X=table, test_rows=test_rows)
    if target not in table.columns:
        raise ValueError(unknown_name("column", target, table.columns))
    return Dataset(X=table.drop(columns=target), y=table[target], test_rows=test_rows)


def _read(path: str) -> pd.DataFrame:
    return pd.read_csv(path, sep=None, engine="python", dtype=float)
