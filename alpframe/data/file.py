"""The ``file`` dataset: a table of the user's own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.alike import read_alike, remember_reading
from alpframe.data.cache import cached
from alpframe.data.columns import as_labels
from alpframe.data.dataset import Dataset
from alpframe.data.margins import counts_rows, index_columns, without_total
from alpframe.data.names import select
from alpframe.data.numerals import find_decimal, parse_table
from alpframe.data.readers import ReadOptions, Table, read_table
from alpframe.data.wording import listing
from alpframe.registry import register


@register("dataset", "file")
def file(
    path: str,
    *,
    target: Any = None,
    features: Any = None,
    drop: Any = None,
    categorical: Any = None,
    weight: Any = None,
    groups: Any = None,
    test_path: str | None = None,
    sheet: Any = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: Any = None,
    na_values: Any = None,
    max_gb: float | None = None,
) -> Dataset:
    """A table in a text, Excel, Parquet, NumPy, MATLAB or AnnData file.

    docs/data.md describes each parameter.
    """
    options = ReadOptions(
        sheet=sheet,
        variable=variable,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        skip_rows=skip_rows,
        na_values=na_values,
        max_gb=max_gb,
    )
    table, cells = read_table(Path(path).expanduser(), options)
    notes = list(table.notes)
    cells = without_total(cells, notes)
    selectors = {"target": target, "weight": weight, "groups": groups, "drop": drop}
    selectors |= {"features": features, "categorical": categorical}
    roles = _roles(selectors, table, cells, notes)
    used = list(dict.fromkeys(roles["features"] + roles["target"] + roles["weight"]))
    mark = options.decimal or find_decimal(cells[used], None, table.delimiter == ";")
    if mark == ",":
        notes.append("Read commas as decimal marks (data.decimal).")
    values = parse_table(cells[used], mark or ".", options.na_values)
    reading = remember_reading(replace(options, decimal=mark), table, cells.index[0], roles)
    test_rows = None
    if test_path is not None:
        test = _read_test(Path(test_path).expanduser(), options, reading, used, notes)
        test_rows = len(values) + np.arange(len(test))
        values = pd.concat([values, test])
    for name in set(roles["categorical"]) & set(used):
        values[name] = as_labels(values[name]).astype("category")
    return Dataset(
        X=values[roles["features"]],
        y=values[roles["target"]],
        sample_weight=values[roles["weight"]],
        # Groups are compared as written, since long identifiers would merge as floats.
        groups=cells[roles["groups"]].astype(object).reindex(values.index, fill_value=test_path),
        test_rows=test_rows,
        notes=notes,
        _reading=reading,
    )


def _roles(
    selectors: dict[str, Any], table: Table, cells: pd.DataFrame, notes: list[str]
) -> dict[str, list[str]]:
    """Resolve the settings that pick columns. A column with another role is no feature."""
    index = index_columns(table.columns, cells)
    columns, extras = [name for name in table.columns if name not in index], index + table.extras
    try:
        roles = {
            key: select(f"data.{key}", value, columns, extras) for key, value in selectors.items()
        }
    except ValueError as error:
        raise ValueError(" ".join([str(error), *notes])) from None
    for key in ("weight", "groups"):
        if len(roles[key]) > 1:
            raise ValueError(f"data.{key} must be one column; it matches {listing(roles[key])}.")
    taken = {name for key in ("target", "weight", "groups", "drop") for name in roles[key]}
    offered = columns if selectors["features"] is None else roles["features"]
    features = [name for name in offered if name not in taken]
    if ignored := [name for name in extras if name not in taken and name not in features]:
        notes.append(f"Left out {listing(ignored)}: an index or annotations (data.features).")
    if not features:
        problem = f"No column is left as a feature; the columns are {listing(columns + extras)}."
        raise ValueError(" ".join([problem, *notes]))
    if not table.named and features[0] == "0" and counts_rows(cells["0"]):
        notes.append("Column 0 counts the rows. If it is a saved index, set data.drop=0.")
    return roles | {"features": features, "columns": columns}


def _read_test(
    path: Path, options: ReadOptions, reading: dict[str, Any], used: list[str], notes: list[str]
) -> pd.DataFrame:
    def load() -> tuple[pd.DataFrame, list[str]]:
        remarks: list[str] = []
        chunks = read_alike(path, given, reading, used, remarks, streaming=False)
        test = pd.concat([values for values, _ in chunks])
        lines = pd.Index([f"{line} of {path.name}" for line in test.index], name=test.index.name)
        return test.set_axis(lines), remarks

    given = {"max_gb": options.max_gb, "decimal": options.decimal}
    settings = repr((given, reading, used))
    test, remarks = cached([path], settings, load, size=lambda loaded: 8 * loaded[0].size)
    notes += [f"{path.name}: {remark}" for remark in remarks if remark not in notes]
    return test
