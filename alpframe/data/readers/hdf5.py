"""Read the two formats that are HDF5 inside: AnnData and MATLAB 7.3."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.readers.arrays import matrix_table, variables_table
from alpframe.data.readers.table import ReadOptions, Table
from alpframe.data.wording import listing


@contextmanager
def open_h5ad(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open X, a layer or an embedding as the features, with the columns of obs as extras.

    This follows AnnData's specification of its files. The anndata package is not used because
    it would hold pandas at an old version.
    """
    with _open(path) as file:
        if "obs" not in file or "_index" not in file["obs"].attrs:
            raise ValueError("It is HDF5, but not the .h5ad that AnnData 0.8 and later write.")
        places = {"X": "X", "raw": "raw/X"}
        for group in ("layers", "obsm"):
            places |= {name: f"{group}/{name}" for name in file.get(group, ())}
        places = {name: at for name, at in places.items() if at in file and _shape(file[at])}
        name = options.variable or "X"
        if name not in places:
            raise ValueError(f"Set data.variable to one of its matrices: {listing(places, 50)}.")
        place, obs = places[name], file["obs"]
        options.check_size(8 * math.prod(_shape(file[place])))
        genes = file["raw/var" if name == "raw" else "var"]
        header = None if place.startswith("obsm") else list(_column(genes[genes.attrs["_index"]]))
        extras = {key: _column(obs[key]) for key in obs.attrs["column-order"]}
        extras["obs_names"] = _column(obs[obs.attrs["_index"]])
        notes = [f"Read the matrix {name} of {listing(places)} (data.variable)."]
        yield matrix_table(_matrix(file[place]), extras, notes, header)


@contextmanager
def open_mat73(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Open the dense numeric variables of a MATLAB 7.3 file, which stores them transposed."""
    with _open(path) as file:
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
    yield variables_table(variables, options)


class _SparseRows:
    """A CSR matrix on disk that slices by rows."""

    def __init__(self, group: Any) -> None:
        self.group, self.shape = group, _shape(group)
        self.dtype = group["data"].dtype

    def __getitem__(self, rows: slice) -> sparse.csr_array:
        starts = self.group["indptr"][rows.start : rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        parts = self.group["data"][entries], self.group["indices"][entries], starts - starts[0]
        return _checked(sparse.csr_array(parts, shape=(len(starts) - 1, self.shape[1])))


def _open(path: Path) -> Any:
    try:
        import h5py
    except ImportError as error:
        raise ImportError(f"Reading {path.name} needs h5py: pip install h5py.") from error
    return h5py.File(path, "r")


def _shape(item: Any) -> tuple[int, ...]:
    return tuple(map(int, item.attrs.get("shape", getattr(item, "shape", None) or ())))


def _matrix(item: Any) -> Any:
    encoding = item.attrs.get("encoding-type")
    if encoding == "csc_matrix":
        parts = item["data"][()], item["indices"][()], item["indptr"][()]
        return _checked(sparse.csc_array(parts, shape=_shape(item))).tocsr()
    return _SparseRows(item) if encoding == "csr_matrix" else item


def _checked(matrix: Any) -> Any:
    matrix.check_format()  # SciPy trusts the indices, and a damaged one would crash it
    return matrix


def _column(item: Any) -> Any:
    if hasattr(item, "dtype"):
        return item.asstr()[()] if item.dtype.kind in "OS" else item[()]
    if "codes" in item:
        return pd.Categorical.from_codes(item["codes"][()], _column(item["categories"]))
    return np.where(item["mask"][()], None, _column(item["values"]))
