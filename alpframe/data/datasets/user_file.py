"""The ``file`` dataset: a table of the user's own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns.index_and_totals import without_total
from alpframe.data.dataset import Dataset
from alpframe.data.datasets.roles import ROLES, assign_roles
from alpframe.data.datasets.second_file import id_series, read_like_training, remember_reading
from alpframe.data.frames import Frame, columns_of, dense, ordinary, pick, renamed, stack
from alpframe.data.in_memory import Location, located
from alpframe.data.parsing.kinds import declared_columns, with_declared_text
from alpframe.data.parsing.labels import (
    as_declared,
    as_known,
    as_labels,
    as_meant,
    holds_text,
    is_declared,
    merges_fractions,
)
from alpframe.data.parsing.numerals import MISSING, find_decimal, parse_table
from alpframe.data.readers import READ_KEYS, Purpose, ReadOptions, Source, read_whole
from alpframe.data.readers.cache import cached
from alpframe.data.readers.grids.numeric_header import UnsureHeaderError
from alpframe.data.readers.recognising import WITH_SHEETS, reader_of


def read_file(
    params: Mapping[str, Any],
    other_roles: Mapping[str, Any] | None = None,
    prefer_components: bool = False,
) -> Dataset:
    """Return the rows of the file that the ``file`` dataset's keys describe.

    ``other_roles`` picks the columns of ids and of coordinates.
    """
    selectors = {role: params.get(role) for role in ROLES} | dict(other_roles or {})
    listed = {role: _as_list(selector) for role, selector in selectors.items()}
    purpose = Purpose(
        names=tuple(str(name) for names in listed.values() for name in names),
        verbatim=(*listed["id"], *listed["groups"], *listed["categorical"]),
        components=prefer_components and selectors["features"] is None,
    )
    options = ReadOptions(**{key: params.get(key) for key in READ_KEYS}, purpose=purpose)
    source, cells, options = _read(located(params["path"]), options)
    notes = list(source.notes)
    cells = as_read = without_total(cells, notes)
    roles = assign_roles(selectors, source, cells, notes)
    needed = list(dict.fromkeys(roles["features"] + roles["target"] + roles["weight"]))
    text_target = _stores_text(cells, source, roles["target"])
    cells = _with_labels_kept(cells, source, roles)
    used = pick(cells, list(dict.fromkeys(needed + roles["coordinates"])))
    mark = options.decimal or find_decimal(used, None, source.delimiter == ";")
    mark = mark or source.decimal
    if mark == ",":
        notes.append("Read commas as decimal marks (data.decimal).")
    values = parse_table(used, mark or ".", options.na_values)
    reading = remember_reading(replace(options, decimal=mark), source, cells.index[0], roles)
    if declared := declared_columns(pick(values, needed)):
        reading["declared"] = declared
    ids = id_series(cells, roles["id"][0]) if roles["id"] else None
    coordinates = dense(values[roles["coordinates"]]) if roles["coordinates"] else None
    test_rows, test_path, sheet = None, params.get("test_path"), params.get("test_sheet")
    if test_path is not None or sheet is not None:
        path = located(params["path"] if test_path is None else test_path)
        options = replace(options, sheet=sheet)
        test, test_ids = _read_test(path, options, reading, needed, notes)
        test_rows = len(values) + np.arange(len(test))
        values = pick(values, needed)
        values = stack([values, _spelt_like(values, test, roles["categorical"])])
        ids = None if ids is None else pd.concat([ids, test_ids]).rename(ids.name)
        if coordinates is not None:
            coordinates = pd.concat([coordinates, _test_coordinates(path, options, reading, roles)])
            coordinates = coordinates.reindex(values.index)
    values = _with_categories(values, {*roles["categorical"]} & {*needed} - {*declared})
    # Groups are compared as written, since long identifiers would merge as floats.
    groups = dense(cells[roles["groups"]])
    kinds = {name: "category" if is_declared(groups[name]) else object for name in groups}
    groups = groups.astype(object).reindex(values.index, fill_value=str(test_path)).astype(kinds)
    return Dataset(
        X=pick(values, roles["features"]),
        y=dense(values[roles["target"]]),
        sample_weight=dense(values[roles["weight"]]),
        groups=groups,
        test_rows=test_rows,
        notes=notes,
        _reading=reading,
        _ids=ids,
        _cells=as_read,
        _coordinates=coordinates,
        _text_target=text_target,
    )


def _read(path: Location, options: ReadOptions) -> tuple[Source, Frame, ReadOptions]:
    """Read a file. A line that could be data is the header if a key names one of its cells."""
    try:
        return *read_whole(path, options), options
    except ValueError as error:
        doubt = error.__cause__
        if not (isinstance(doubt, UnsureHeaderError) and doubt.has_any(options.purpose.names)):
            raise
    options = replace(options, header=True)
    return *read_whole(path, options), options


def _stores_text(cells: Frame, source: Source, names: list[str]) -> bool:
    """Tell whether the format records that one of these columns is text, as a CSV file cannot."""
    table = ordinary(cells)
    return any(
        (name in source.texts or is_declared(table[name])) and holds_text(table[name])
        for name in names
        if name in table
    )


def _spelt_like(training: Frame, test: Frame, categorical: list[str]) -> Frame:
    """Return the test rows with their labels spelt as in the training rows."""
    test = renamed(test)  # the cache keeps the original
    table, known = ordinary(test), ordinary(training)
    for name in dict.fromkeys(columns_of(known, lambda dtype: dtype.kind == "O") + categorical):
        if name not in known or name not in table:
            continue
        if is_declared(known[name]):
            labels = as_declared(known[name]).cat.categories
            table[name] = as_meant(as_known(table[name], labels), labels).astype("category")
        else:
            written = as_labels(table[name].astype(object))
            meant = as_meant(written, as_labels(known[name]).dropna().unique())
            if not meant.equals(written):
                table[name] = meant
    return test


def _as_list(selector: Any) -> list[Any]:
    if isinstance(selector, str) or not isinstance(selector, Iterable):
        return [] if selector is None else [selector]
    return list(selector)


def _with_labels_kept(cells: Frame, source: Source, roles: dict[str, list[str]]) -> Frame:
    """Make categories of the labels that parsing would harm."""
    texts = set(source.texts)
    cells = with_declared_text(cells, texts.intersection(roles["features"]))
    cells = with_declared_text(cells, texts & {*roles["target"], *roles["groups"]}, any_number=True)
    table = ordinary(cells := renamed(cells))  # the cache keeps the original
    for name in roles["categorical"]:
        if name in table and table[name].dtype.kind in "OU":
            if name in texts or is_declared(table[name]):
                table[name] = as_declared(table[name])
            elif merges_fractions(table[name].dropna().unique()):
                labels = as_declared(table[name])
                table[name] = labels.mask(labels.isin(MISSING))
    return cells


def _with_categories(values: Frame, names: set[str]) -> Frame:
    if not names:
        return values
    if not names.issubset(ordinary(values).columns):
        values = dense(values)
    values = renamed(values)  # the cache keeps the original
    for name in names:
        ordinary(values)[name] = as_labels(values[name]).astype("category")
    return values


def _read_test(
    path: Location,
    options: ReadOptions,
    reading: dict[str, Any],
    wanted: list[str],
    notes: list[str],
) -> tuple[Frame, pd.Series]:
    def load() -> tuple[Frame, pd.Series, list[str]]:
        remarks: list[str] = []
        chunks = list(
            read_like_training(path, given, reading, wanted, remarks, own_ids=True, streaming=False)
        )
        test = stack([chunk.rows for chunk in chunks])
        lines = pd.Index([f"{line} of {path.name}" for line in test.index], name=test.index.name)
        ids = lines if chunks[0].ids is None else pd.concat([chunk.ids for chunk in chunks]).array
        return renamed(test, index=lines), pd.Series(ids, lines), remarks

    given = {"max_gb": options.max_gb, "decimal": options.decimal, "sheet": options.sheet}
    settings = repr((given, reading, wanted))
    try:
        test, ids, remarks = cached([path], settings, load, size=lambda loaded: 8 * loaded[0].size)
    except ValueError as error:
        if options.sheet is None:
            raise
        raise ValueError(str(error).replace("data.sheet=", "data.test_sheet=")) from error
    if options.sheet is not None and reader_of(path, options) not in WITH_SHEETS:
        raise ValueError(f"data.test_sheet picks a sheet, but {path.name} is no workbook.")
    notes += [f"{path.name}: {remark}" for remark in remarks if remark not in notes]
    return test, ids


def _test_coordinates(
    path: Location, options: ReadOptions, reading: dict[str, Any], roles: dict[str, list[str]]
) -> pd.DataFrame | None:
    try:
        return dense(_read_test(path, options, reading, roles["coordinates"], [])[0])
    except ValueError:
        return None  # test rows need no place on the map
