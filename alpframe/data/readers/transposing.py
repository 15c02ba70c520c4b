"""Turn a file whose samples are its columns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from alpframe.data.columns.index_and_totals import index_columns, is_total, without_total
from alpframe.data.frames import Frame, SparseFrame, as_csr, pick, renamed
from alpframe.data.parsing.numerals import parse_table
from alpframe.data.readers.source import Source, column_names
from alpframe.data.wording import listing


def transposed(source: Source, cells: Frame) -> tuple[Source, Frame]:
    """Return the cells with a row for each column. Row labels become names, and names ids."""
    labels = [source.ids] if source.ids else _label_columns(source.columns, cells)
    samples = source.columns[0 if source.ids else len(labels) :]
    if len(samples) < 1 + is_total(source.columns[-1]):
        raise ValueError("It has no column of numbers, so data.transpose leaves no row.")
    notes = [note for note in source.notes if not note.startswith("Found no header")]
    if not source.ids:
        cells = without_total(cells, notes)
    if is_total(samples[-1]):
        notes.append(f"Dropped the column {samples.pop()!r}.")
    notes.append(f"Took each of the {len(samples):,} columns as a row (data.transpose).")
    if labels[1:]:
        notes.append(f"Named the features by {labels[0]!r}, and left out {listing(labels[1:])}.")
    header = cells[labels[0]].tolist() if labels else list(range(len(cells)))
    names = column_names([*header, *["id"] * source.named], notes)
    first = source.columns.index(samples[0]) + 1
    index = pd.RangeIndex(first, first + len(samples), name="column")
    ids = pd.DataFrame({names[-1]: samples} if source.named else {}, index=index)
    values = pick(cells, samples)
    if isinstance(values, SparseFrame):
        columns = pd.Index(names, dtype=object)
        chunk = replace(values, matrix=as_csr(values.matrix.T), beside=ids, columns=columns)
    else:
        chunk = pd.concat([renamed(_turned(values), names[: len(header)], index), ids], axis=1)
    turned = Source(
        chunks=iter(()),
        columns=names[: len(header)],
        extras=names[len(header) :],
        named=bool(labels),
        delimiter=source.delimiter,
        decimal=source.decimal,
        notes=notes,
        ids=names[-1] if source.named else None,
    )
    return turned, chunk


def _label_columns(columns: list[str], cells: Frame) -> list[str]:
    """Return the leading columns that hold words, such as gene ids and symbols, or an index."""
    labels = index_columns(columns[:1], cells)
    for name in columns[len(labels) :]:
        start = parse_table(cells[name].iloc[:1000].to_frame())[name]
        if 2 * sum(isinstance(cell, str) and "," not in cell for cell in start) <= start.count():
            break
        labels.append(name)
    return labels


def _turned(cells: pd.DataFrame) -> pd.DataFrame:
    if not all(isinstance(dtype, pd.StringDtype) for dtype in cells.dtypes):
        return cells.T.infer_objects()
    # pandas would make a Python object of every cell.
    n_rows, width = cells.shape
    columns = pa.Table.from_pandas(cells, preserve_index=False, nthreads=1).columns
    text = pa.chunked_array([part for column in columns for part in column.chunks]).combine_chunks()
    text = text.take(np.arange(n_rows * width).reshape(width, n_rows).T.ravel())
    rows = (pd.arrays.ArrowStringArray(text.slice(row * width, width)) for row in range(n_rows))
    return pd.DataFrame(dict(enumerate(rows)), copy=False)
