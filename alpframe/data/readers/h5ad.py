"""Read AnnData files, through the anndata package."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.frames import Frame
from alpframe.data.readers.matrices import as_columns, matrix_source
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.wording import listing

HDF5_SIGNATURE = b"\x89HDF"
_COMPONENTS = "X_pca"


def optional_import(module: str, path: Path) -> Any:
    """Import a package of the extra ``h5ad``, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{path.name} needs {module}: pip install h5py anndata, which is alpframe's h5ad extra."
        ) from error


def is_anndata(path: Path | str) -> bool:
    """Tell whether a file is an .h5ad, whatever its name."""
    path = Path(path).expanduser()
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


def anndata_frame(cells: Any, variable: str | None) -> Frame:
    """Return an AnnData object's matrix and obs, as they would be read from its file."""
    options = ReadOptions(variable=variable, max_gb=math.inf)
    return next(_source(_parts(cells), lambda part: part, options).chunks)


def is_in_current_layout(file: Any) -> bool:
    """Tell whether each part of an open file says what it is, so that it can be read alone."""
    return file.attrs.get("encoding-type") == "anndata" and "encoding-type" in file["obs"].attrs


def _parts(cells: Any) -> dict[str, Any]:
    """Lay out an AnnData object as its file is."""
    parts = {key: getattr(cells, key) for key in ("X", "obs", "var", "layers", "obsm", "uns")}
    return parts | ({} if cells.raw is None else {"raw": {"X": cells.raw.X, "var": cells.raw.var}})


def _from_disk(anndata: Any, options: ReadOptions, item: Any) -> Any:
    """Read a part of the file; a matrix that is stored by rows is left there, to be sliced."""
    encoding = item.attrs.get("encoding-type", "array")
    if encoding in ("csr_matrix", "csc_matrix"):
        options.check_size(8 * item["data"].size)
        if encoding == "csr_matrix":
            return anndata.io.sparse_dataset(item)
    return item if encoding == "array" and hasattr(item, "dtype") else anndata.io.read_elem(item)


def _source(parts: Mapping[str, Any], read: Callable[[Any], Any], options: ReadOptions) -> Source:
    raw, obsm = parts.get("raw", {}), dict(parts.get("obsm", {}))
    places = {"X": parts.get("X"), "raw": raw.get("X") if hasattr(raw, "get") else None}
    places |= dict(parts.get("layers", {})) | obsm
    places = {name: item for name, item in places.items() if _is_matrix(item)}
    name, notes = _choose(places, options)
    matrix, header = read(places[name]), ()
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.rename(columns=str).to_records(index=False)
    elif not hasattr(matrix, "format"):
        options.check_size(8 * math.prod(matrix.shape))
    if name not in obsm:
        header = read((parts["raw"] if name == "raw" else parts)["var"]).index
    obs = read(parts["obs"])
    extras = {key: _values(obs[key]) for key in obs} | {"obs_names": obs.index.to_numpy()}
    for key in filter(partial(options.purpose.asks_for, by_prefix=True), obsm):
        stored = read(obsm[key])
        extras |= as_columns(key, stored if isinstance(stored, pd.DataFrame) else stored[:])
    source = matrix_source(
        matrix, options, header=header, extras=extras, ids="obs_names", notes=notes
    )
    source.hint = f"Its obsm holds {listing(obsm, 20) or 'nothing'}."
    if name == _COMPONENTS:
        source.remember = {"variable": name, "pca_variances": _variances(parts, matrix)}
    return source


def _is_matrix(item: Any) -> bool:
    return item is not None and getattr(item, "attrs", {}).get("encoding-type") != "null"


def _choose(places: Mapping[str, Any], options: ReadOptions) -> tuple[str, list[str]]:
    if options.variable is None and options.purpose.components and _COMPONENTS in places:
        return _COMPONENTS, [
            f"Read the file's principal components, {_COMPONENTS}, so new cells need theirs on the "
            "same axes. To place cells by their genes, set data.variable=X data.pca=50."
        ]
    name = options.variable or (next(iter(places)) if len(places) == 1 else "X")
    if name not in places:
        remedy = " A model that is fitted with data.variable=X data.pca=50 needs only the genes."
        raise ValueError(
            f"It has no matrix {name}. Set data.variable to one of its matrices: "
            f"{listing(places, 50)}.{remedy if name == _COMPONENTS else ''}"
        )
    if options.variable or options.purpose.streaming or len(places) == 1:
        return name, []
    return name, [f"Read the matrix {name} of {listing(places)} (data.variable)."]


def _values(column: pd.Series) -> Any:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    return column.to_numpy(dtype=object, na_value=None)


def _variances(parts: Mapping[str, Any], components: Any) -> list[float] | None:
    """Return the first two variances of the analysis that made the components, if they show."""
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
