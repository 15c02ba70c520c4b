"""Read NumPy and MATLAB files, whose variables are one matrix and some columns beside it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.data.readers.h5ad import optional_import
from alpframe.data.readers.matrices import matrix_source
from alpframe.data.readers.source import ReadOptions, Source


@contextmanager
def open_npy(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open one array without loading it."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    options.check_size(max(array.nbytes, 8 * array.size))
    yield matrix_source(array, options)


@contextmanager
def open_npz(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open named arrays, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
        options.check_size(sum(member.file_size for member in archive.zip.infolist()))
        variables = dict(archive)
    if {"format", "shape", "data"} <= variables.keys():
        variables = {"matrix": sparse.load_npz(path)}
    yield variables_source(variables, options)


@contextmanager
def open_mat(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a MATLAB file up to version 7.2."""
    from scipy.io import loadmat, whosmat

    with path.open("rb") as stream:
        options.check_size(sum(8 * math.prod(shape) for _, shape, _ in whosmat(stream)))
        stream.seek(0)
        stored = loadmat(stream)
    variables = {name: _unwrapped(value) for name, value in stored.items() if name[:2] != "__"}
    yield variables_source(variables, options)


@contextmanager
def open_mat73(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open the dense numeric variables of a MATLAB 7.3 file, which stores them transposed."""
    with optional_import("h5py", path).File(path, "r") as file:
        stored = {
            name: item
            for name, item in file.items()
            if hasattr(item, "dtype")
            and item.dtype.kind in "fiu"
            and item.attrs.get("MATLAB_class") != b"char"
            and "MATLAB_object_decode" not in item.attrs
        }
        options.check_size(sum(8 * item.size for item in stored.values()))
        variables = {name: item[()].T for name, item in stored.items()}
    yield variables_source(variables, options)


def variables_source(variables: Mapping[str, Any], options: ReadOptions) -> Source:
    """Take one variable as the features, and offer the others with as many rows as extras."""
    options.check_size(sum(8 * value.size for value in variables.values()))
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
            return matrix_source(np.rec.fromarrays([*vectors.values()], fields), options)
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
    return matrix_source(matrix, options, extras=extras, notes=notes)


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
