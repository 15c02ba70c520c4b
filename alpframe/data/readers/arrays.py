"""Read NumPy and MATLAB files, whose variables are one matrix and some columns beside it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.readers.table import ReadOptions, Table, chunk_rows, column_names


@contextmanager
def open_npy(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open one array without loading it."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    options.check_size(max(array.nbytes, 8 * array.size))
    yield matrix_table(array, {}, [])


@contextmanager
def open_npz(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open named arrays, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
        options.check_size(sum(member.file_size for member in archive.zip.infolist()))
        variables = dict(archive)
    if {"format", "shape", "data"} <= variables.keys():
        variables = {"matrix": sparse.load_npz(path)}
    yield variables_table(variables, options)


@contextmanager
def open_mat(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open a MATLAB file up to version 7.2."""
    from scipy.io import loadmat, whosmat

    with path.open("rb") as stream:
        options.check_size(sum(8 * math.prod(shape) for _, shape, _ in whosmat(stream)))
        stream.seek(0)
        stored = loadmat(stream)
    variables = {name: _unwrapped(value) for name, value in stored.items() if name[:2] != "__"}
    yield variables_table(variables, options)


def variables_table(variables: Mapping[str, Any], options: ReadOptions) -> Table:
    """Take one variable as the features, and offer the others with as many rows as extras."""
    options.check_size(sum(8 * math.prod(value.shape) for value in variables.values()))
    shapes = ", ".join(f"{name} {value.shape}" for name, value in variables.items())
    sizes = [math.prod(value.shape) for value in variables.values()]
    variables = {
        # MATLAB stores a vector as a row or a column. A row that no other matches is one point.
        name: _as_vector(
            value, keep_row=name == (options.variable or "X") and sizes.count(size) == 1
        )
        for (name, value), size in zip(variables.items(), sizes, strict=True)
    }
    matrices = [name for name, value in variables.items() if value.ndim > 1]
    if options.variable is None and not matrices:
        vectors = {name: value for name, value in variables.items() if value.size > 1}
        if len({len(value) for value in vectors.values()}) == 1:
            fields = [(name, value.dtype) for name, value in vectors.items()]
            return matrix_table(np.rec.fromarrays([*vectors.values()], fields), {}, [])
    name = options.variable or (matrices[0] if len(matrices) == 1 else "X")
    if name not in variables:
        raise ValueError(f"Set data.variable to the variable that holds the features: {shapes}.")
    matrix = variables[name]
    others = {key: value for key, value in variables.items() if key != name}
    extras: dict[str, np.ndarray] = {}
    for key, value in others.items():
        if value.ndim in (1, 2) and value.shape[:1] == matrix.shape[:1] and not value.dtype.names:
            columns = _dense(value).reshape(value.shape[0], -1).T
            labels = [key] if value.ndim == 1 else [f"{key}.{i}" for i in range(len(columns))]
            extras.update(zip(labels, columns, strict=True))
    notes = [f"Read the variable {name} of {shapes} (data.variable)."] if others else []
    return matrix_table(matrix, extras, notes)


def matrix_table(
    matrix: Any, extras: Mapping[str, Any], notes: list[str], header: list[str] | None = None
) -> Table:
    """Stream anything that slices by rows. An array of images gives one row for each image."""
    if not matrix.shape or not math.prod(matrix.shape):
        raise ValueError(f"It holds an array of shape {matrix.shape}, which is no table.")
    header = header or list(matrix.dtype.names or ())
    width = len(header) or math.prod(matrix.shape[1:])
    names = column_names([*(header or range(width)), *extras], notes)

    def chunks() -> Iterator[pd.DataFrame]:
        for start in range(0, matrix.shape[0], step := chunk_rows(width)):
            block = _dense(matrix[start : start + step])
            parts = [block if block.dtype.names else block.reshape(len(block), -1)]
            parts += [column[start : start + step] for column in extras.values()]
            frame = pd.concat(map(_frame, parts), axis=1).set_axis(names, axis=1)
            yield frame.set_axis(pd.RangeIndex(start, start + len(block), name="row"))

    return Table(
        chunks=chunks(),
        columns=names[:width],
        extras=names[width:],
        named=bool(header),
        notes=notes,
    )


def _frame(values: Any) -> pd.DataFrame:
    if not isinstance(values, np.ndarray):
        return pd.DataFrame(values)
    if values.dtype.names:
        return pd.concat([_frame(values[name]) for name in values.dtype.names], axis=1)
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8")
    # Booleans in a matrix are pixels or flags rather than labels.
    dtype = "u1" if values.dtype == bool and values.ndim > 1 else values.dtype.newbyteorder("=")
    return pd.DataFrame(np.array(values, dtype=dtype))


def _dense(values: Any) -> np.ndarray:
    return values.toarray() if sparse.issparse(values) else np.asarray(values)


def _as_vector(value: Any, keep_row: bool) -> Any:
    if value.ndim == 2 and (value.shape[1] == 1 or (value.shape[0] == 1 and not keep_row)):
        return _dense(value).ravel()
    return value.tocsr() if sparse.issparse(value) else value


def _unwrapped(value: Any) -> Any:
    """Turn a MATLAB cell array of strings into an array of strings."""
    if value.dtype == object and all(np.size(cell) == 1 for cell in value.flat):
        return np.array([np.ravel(cell)[0] for cell in value.flat]).reshape(value.shape)
    return value
