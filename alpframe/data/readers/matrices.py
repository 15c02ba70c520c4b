"""Make a source of a matrix, dense or sparse, and some columns beside it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.frames import Frame, SparseFrame, as_csr, renamed
from alpframe.data.readers.source import ReadOptions, Source, chunk_rows, column_names

_SPARSE_CHUNK_ROWS = 5000


def matrix_source(
    matrix: Any,
    options: ReadOptions,
    *,
    header: Sequence[Any] = (),
    extras: Mapping[str, Any] | None = None,
    ids: str | None = None,
    notes: Sequence[str] = (),
) -> Source:
    """Stream anything that slices by rows. An array of images gives one row for each image."""
    if not matrix.shape or not math.prod(matrix.shape):
        raise ValueError(f"It holds an array of shape {matrix.shape}, which is no table.")
    if sparse.issparse(matrix):
        matrix = as_csr(matrix)
    header, extras, notes = list(header) or list(matrix.dtype.names or ()), extras or {}, [*notes]
    n_rows, width = matrix.shape[0], len(header) or math.prod(matrix.shape[1:])
    if not matrix.dtype.names and width != math.prod(matrix.shape[1:]):
        raise ValueError(f"It has {width:,} names for a matrix of shape {matrix.shape}.")
    names = column_names([*(header or range(width)), *extras], notes)
    step = _SPARSE_CHUNK_ROWS if hasattr(matrix, "format") else chunk_rows(width)

    def chunk(rows: slice) -> Frame:
        whole = sparse.issparse(matrix) and rows.stop - rows.start == n_rows
        block = matrix if whole else matrix[rows]
        index = pd.RangeIndex(rows.start, rows.stop, name="row")
        beside = [_frame(column[rows]) for column in extras.values()]
        if sparse.issparse(block):
            block = block if sparse.issparse(matrix) else as_csr(block)  # fresh from the file
            others = renamed(_joined(beside, len(index)), names[width:], index)
            return SparseFrame(block, others, pd.Index(names, dtype=object))
        block = np.asarray(block)
        own = _frame(block if block.dtype.names else block.reshape(len(block), -1))
        return renamed(_joined([own, *beside], len(index)), names, index)

    def chunks(step: int) -> Iterator[Frame]:
        for start in range(0, n_rows, step):
            yield chunk(slice(start, min(start + step, n_rows)))

    return Source(
        chunks=chunks(step if options.purpose.streaming else n_rows),
        columns=names[:width],
        extras=names[width:],
        named=bool(header),
        notes=notes,
        texts=names,
        ids=None if ids is None else names[width + list(extras).index(ids)],
    )


def asking_for_arrays(reader: Callable[..., Any]) -> dict[str, bool]:
    """Return the argument by which one of SciPy's readers, from 1.15 on, gives sparse arrays."""
    return {"spmatrix": False} if "spmatrix" in signature(reader).parameters else {}


def as_columns(name: str, values: Any) -> dict[str, Any]:
    """Return a vector as one column, or a matrix as the columns ``name.0``, ``name.1``, ..."""
    values = values.toarray() if sparse.issparse(values) else np.asarray(values)
    if values.ndim == 1:
        return {name: values}
    return {f"{name}.{i}": column for i, column in enumerate(values.reshape(len(values), -1).T)}


def _joined(frames: list[pd.DataFrame], n_rows: int) -> pd.DataFrame:
    if len(frames) > 1:
        return pd.concat(frames, axis=1)
    return frames[0] if frames else pd.DataFrame(index=range(n_rows))


def _frame(values: Any) -> pd.DataFrame:
    if not isinstance(values, np.ndarray):
        return pd.DataFrame(values)
    if values.dtype.names:
        return pd.concat([_frame(values[name]) for name in values.dtype.names], axis=1)
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8")
    # Booleans in a matrix are pixels or flags rather than labels.
    dtype = "u1" if values.dtype == bool and values.ndim > 1 else values.dtype.newbyteorder("=")
    # A read-only array is a file mapped into memory, which may change or go.
    copy = None if values.flags.writeable else True
    return pd.DataFrame(np.array(values, dtype=dtype, copy=copy), copy=False)
