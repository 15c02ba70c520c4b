"""Read a second file the way that the training file was read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from alpframe.data.margins import total_row, without_total
from alpframe.data.names import match, select
from alpframe.data.numerals import find_decimal, parse_table
from alpframe.data.readers import ReadOptions, Table, open_table
from alpframe.data.wording import listing

Chunk = tuple[pd.DataFrame, pd.Series | None]

_READ_KEYS = [field.name for field in fields(ReadOptions)]
# What to take over from training, in the order tried. Skipping lines comes second because it
# would cut data off a file that lacks them. The last keys describe values rather than layout.
_ATTEMPTS = (
    [key for key in _READ_KEYS if key != "skip_rows"],
    _READ_KEYS,
    ["decimal", "encoding", "na_values", "variable"],
)


def remember_reading(
    options: ReadOptions, table: Table, first_line: int, roles: dict[str, list[str]]
) -> dict[str, Any]:
    """Return what ``read_alike`` needs to know. Model files keep it, so its keys must last."""
    settings = asdict(options) | {"max_gb": None}
    if not table.named:
        settings["skip_rows"] = None
    elif isinstance(options.skip_rows, list):
        settings["skip_rows"] = [line for line in options.skip_rows if line < first_line]
    return {key: value for key, value in settings.items() if value not in (None, [])} | {
        "columns": roles["columns"],
        "targets": roles["target"],
        "named": table.named,
        "found_delimiter": table.delimiter,
    }


def read_alike(
    path: Path,
    params: Mapping[str, Any],
    reading: Mapping[str, Any],
    wanted: list[str],
    notes: list[str],
    *,
    id_column: Any = None,
    streaming: bool = True,
) -> Iterator[Chunk]:
    """Yield a file's ``wanted`` columns, parsed and named as in training.

    Settings in ``params`` override those in ``reading``. Without ``streaming`` the rows are for
    scoring: the size limit holds, and a row of totals is dropped.
    """
    given = {key: params[key] for key in _READ_KEYS if params.get(key) is not None}
    with _opened(path, given, reading, wanted, streaming) as (table, options, found):
        ids = find_id_column(id_column, table.columns, table.extras)
        usual = options.decimal if table.delimiter == reading.get("found_delimiter") else None
        decimal, chunk = options.decimal if "decimal" in given else None, None
        for chunk in table.chunks:
            if not streaming:
                chunk = without_total(chunk, notes)
            cells = chunk[found].set_axis(wanted, axis=1)
            decimal = decimal or find_decimal(cells, usual, table.delimiter == ";")
            values = parse_table(cells, decimal or ".", options.na_values)
            yield values, None if ids is None else chunk[ids]
        if chunk is None:
            raise ValueError("It holds a header but no rows of data.")
    notes += table.notes
    if streaming and (row := total_row(chunk)):
        notes.append(f"The last row has a prediction too, though it is {row}.")


@contextmanager
def _opened(
    path: Path,
    given: dict[str, Any],
    reading: Mapping[str, Any],
    wanted: list[str],
    streaming: bool,
) -> Iterator[tuple[Table, ReadOptions, list[str]]]:
    """Open a file with the training file's settings or, if that fails, on its own terms."""
    for keys in _ATTEMPTS:
        last = keys is _ATTEMPTS[-1]
        options = ReadOptions(**{key: reading[key] for key in keys if key in reading} | given)
        found = None
        try:
            with open_table(path, options, streaming=streaming) as table:
                if reading.get("named") and not table.named and not last:
                    continue  # these settings may have hidden its header
                found = _locate(wanted, table, reading)
                yield table, options, found
            return
        except ValueError:
            if found is not None or last:
                raise


def _locate(wanted: list[str], table: Table, reading: Mapping[str, Any]) -> list[str]:
    """Return the table's name for each wanted column; without a header, its width must tell."""
    if table.named:
        return match(wanted, table.columns + table.extras)
    features = reading.get("features", [])
    columns = reading.get("columns", features)
    without_targets = [name for name in columns if name not in reading.get("targets", ())]
    layouts = {len(names): names for names in (features, without_targets, columns) if names}
    names = layouts.get(len(table.columns))
    if names is None:
        raise ValueError(
            f"It has {len(table.columns)} columns and no header, but the training data had "
            f"{len(columns)} ({listing(columns)}). Give those in that order, with or without the "
            "target, or add a header."
        )
    if names != table.columns[: len(names)]:
        table.notes.append(f"Took the columns to be {listing(names)}, as in training.")
    spelling = dict(zip(names + table.extras, table.columns + table.extras, strict=True))
    return [spelling[name] for name in match(wanted, list(spelling))]


def find_id_column(selector: Any, columns: list[str], extras: list[str]) -> str | None:
    chosen = select("task.id_column", selector, columns, extras)
    if len(chosen) > 1:
        raise ValueError(f"task.id_column must be one column; it matches {listing(chosen)}.")
    return chosen[0] if chosen else None
