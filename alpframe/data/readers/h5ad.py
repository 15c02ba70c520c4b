"""Read AnnData files (.h5ad) and objects, through the anndata package.

An AnnData holds a matrix X of (cells, genes), a table ``obs`` on the cells and a table ``var`` on
the genes. ``layers`` and ``raw`` hold other versions of X, and ``obsm`` holds matrices with a row
for each cell, such as principal components. Only the parts that a run uses are read.
"""

import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype
from scipy import sparse

from alpframe.data.in_memory import InMemory, layers_of, located
from alpframe.data.readers.matrices import as_columns, matrix_source
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import listing
from alpframe.runtime.threads import blocks, run_threaded

HDF5_SIGNATURE = b"\x89HDF"
_COMPONENTS = "X_pca"
_READ_VALUES = 2**22  # many of the file's chunks, so that few are unpacked twice


def optional_import(module: str, path: Path | InMemory) -> Any:
    """Import a package of the extra ``h5ad``, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{path.name} needs {module}: pip install h5py anndata, which is alpframe's h5ad extra."
        ) from error


def is_anndata(path: Path | str | InMemory) -> bool:
    """Tell whether a file is an .h5ad, whatever its name, or an object an AnnData."""
    path = located(path)
    if isinstance(path, InMemory):
        return hasattr(path.data, "obs_names")
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        if stream.read(4) != HDF5_SIGNATURE:
            return False
    with optional_import("h5py", path).File(path, "r") as file:
        return "obs" in file and "mod" not in file


@contextmanager
def open_h5ad(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open X, a layer or an embedding as the features, with obs and obsm as extras."""
    anndata = optional_import("anndata", path)
    with optional_import("h5py", path).File(path, "r") as file:
        with warnings.catch_warnings(action="ignore"):  # about old layouts, which it still reads
            if is_in_current_layout(file):
                source = _source(file, partial(_from_disk, anndata, options), options)
            else:
                options.check_size(path.stat().st_size)
                source = _source(_parts(anndata.read_h5ad(path)), lambda part: part, options)
        yield source


def anndata_source(cells: Any, options: ReadOptions) -> Source:
    """Open an AnnData object as its file would be."""
    obs = cells.obs.copy()
    for name, column in cells.obs.items():
        # Writing makes categories of text that repeats.
        if infer_dtype(column) == "string" and column.nunique() < len(column):
            obs[name] = column.astype("category")
    return _source(_parts(cells) | {"obs": obs}, lambda part: part, options)


def is_in_current_layout(file: Any) -> bool:
    """Tell whether each part of an open file says what it is, so that it can be read alone."""
    return file.attrs.get("encoding-type") == "anndata" and "encoding-type" in file["obs"].attrs


def sparse_arrays(group: Any, options: ReadOptions) -> tuple[np.ndarray, ...]:
    """Read the ``data``, ``indices`` and ``indptr`` of a sparse matrix in an HDF5 group."""
    vectors = [group[name] for name in ("data", "indices", "indptr")]
    options.check_size(8 * max(vector.size for vector in vectors))
    return tuple(map(_read_vector, vectors))


def _read_vector(stored: Any) -> np.ndarray:
    values = np.empty(stored.shape, stored.dtype.newbyteorder("="))

    def read(part: slice) -> None:
        # h5py reads on one thread at a time. Meanwhile the others take the page faults of fresh
        # memory, which on a virtual machine cost more than the reading.
        values[part] = 0
        stored.read_direct(values, part, part)

    run_threaded(read, blocks(len(values), _READ_VALUES))
    return values


def _parts(cells: Any) -> dict[str, Any]:
    """Lay out an AnnData object as its file is."""
    parts = {key: getattr(cells, key) for key in ("X", "obs", "var", "layers", "obsm", "uns")}
    parts["layers"] = layers_of(cells)
    return parts | ({} if cells.raw is None else {"raw": {"X": cells.raw.X, "var": cells.raw.var}})


def _from_disk(anndata: Any, options: ReadOptions, item: Any) -> Any:
    """Read a part of the file. A dense matrix, or rows to be streamed, stay there to be sliced."""
    encoding = item.attrs.get("encoding-type", "array")
    if encoding == "csr_matrix" and options.purpose.streaming:
        return anndata.io.sparse_dataset(item)
    if encoding in ("csr_matrix", "csc_matrix"):
        arrays = sparse_arrays(item, options)
        return getattr(sparse, encoding)(arrays, shape=tuple(item.attrs["shape"]))
    return item if encoding == "array" and hasattr(item, "dtype") else anndata.io.read_elem(item)


def _source(parts: Mapping[str, Any], read: Callable[[Any], Any], options: ReadOptions) -> Source:
    """Open an AnnData's ``parts``, each of which ``read`` loads."""
    obsm, places = dict(parts.get("obsm", {})), _places(parts)
    name, notes = _choose(places, options)
    group, item = places[name]
    matrix, header = read(item), ()
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.rename(columns=str).to_records(index=False)
    elif not hasattr(matrix, "format"):
        options.check_size(8 * math.prod(matrix.shape))
    if group != "obsm":
        header = read((parts["raw"] if group == "raw" else parts)["var"]).index
    obs = read(parts["obs"])
    extras = {key: _values(obs[key]) for key in obs} | {"obs_names": obs.index.to_numpy()}
    for key in filter(partial(options.purpose.asks_for, by_prefix=True), obsm):
        extras |= _obsm_columns(key, read(obsm[key]), options)
    source = matrix_source(
        matrix, options, header=header, extras=extras, ids="obs_names", notes=notes
    )
    source.hint = f"Its obsm holds {listing(obsm, 20) or 'nothing'}."
    if name == f"obsm/{_COMPONENTS}":
        source.remember = {"variable": _COMPONENTS, "pca_variances": _variances(parts, matrix)}
    return source


def _places(parts: Mapping[str, Any]) -> dict[str, tuple[str, Any]]:
    """Return each matrix with its group, by its path: X, raw, layers/counts, obsm/X_pca, ..."""
    raw = parts.get("raw", {})
    raw_counts = raw.get("X") if hasattr(raw, "get") else None
    places = {"X": ("X", parts.get("X")), "raw": ("raw", raw_counts)}
    for group in ("layers", "obsm"):
        places |= {f"{group}/{key}": (group, item) for key, item in parts.get(group, {}).items()}
    return {
        name: (group, item)
        for name, (group, item) in places.items()
        if item is not None and getattr(item, "attrs", {}).get("encoding-type") != "null"
    }


def _choose(places: Collection[str], options: ReadOptions) -> tuple[str, list[str]]:
    """Return the path of the matrix to read; its last part will do as ``variable``."""
    components = f"obsm/{_COMPONENTS}"
    if options.variable is None and options.purpose.components and components in places:
        return components, [
            f"Read the file's principal components, {_COMPONENTS}, so new cells need theirs on the "
            "same axes. To place cells by their genes, set data.variable=X data.pca=50."
        ]
    short = [path.partition("/")[2] or path for path in places]
    offered = [
        own if short.count(own) == 1 else path for path, own in zip(places, short, strict=True)
    ]
    name = options.variable or (offered[0] if len(places) == 1 else "X")
    found = [path for path, own in zip(places, short, strict=True) if name in (path, own)]
    if not found:
        remedy = " A model that is fitted with data.variable=X data.pca=50 needs only the genes."
        raise ValueError(
            f"It has no matrix {name}. Set data.variable to one of its matrices: "
            f"{listing(offered, 50)}.{remedy if name == _COMPONENTS else ''}"
        )
    if len(found) > 1:
        # A layer can also be asked for as layers/raw, but raw itself has no other name.
        read, other = (found[0], found[-1]) if name in found else (found[-1], found[0])
        return read, [
            f"Two matrices are called {name}. Read {read}; data.variable={other} is the other."
        ]
    if options.variable or options.purpose.streaming or len(places) == 1:
        return found[0], []
    return found[0], [f"Read the matrix {name} of {listing(offered)} (data.variable)."]


def _obsm_columns(key: str, stored: Any, options: ReadOptions) -> dict[str, Any]:
    """A frame's columns keep their names, unless they are asked for by position, as ``key.0``."""
    if not isinstance(stored, pd.DataFrame):
        return as_columns(key, stored[:])
    names = [f"{key}.{name}" for name in stored.columns]
    numbered = [f"{key}.{position}" for position in range(len(names))]
    if set(numbered).difference(names).intersection(options.purpose.names):
        names = numbered
    return {name: _values(stored.iloc[:, position]) for position, name in enumerate(names)}


def _values(column: pd.Series) -> Any:
    """Return a NumPy array, or a Categorical; nullable dtypes become objects with None."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    return column.to_numpy(dtype=object, na_value=None)


def _variances(parts: Mapping[str, Any], components: Any) -> list[float] | None:
    """Return the first two components' variances, which tell one PCA from another, if known."""
    recorded = parts.get("uns", {}).get("pca", {}).get("variance")
    if recorded is not None and len(recorded) > 1:
        return np.asarray(recorded[:2], dtype=float).tolist()
    if (
        not hasattr(components, "format")
        and len(components.shape) == 2
        and min(components.shape) > 2
    ):
        first = np.asarray(components[:, :2], dtype=float)
        # Components have mean zero only over the very rows that they were computed from.
        if (np.abs(first.mean(axis=0)) < 1e-4 * first.std(axis=0)).all():
            return first.var(axis=0, ddof=1).tolist()
    return None
