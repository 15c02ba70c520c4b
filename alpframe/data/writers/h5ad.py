"""Write a copy of an AnnData file, with results added."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.readers.h5ad import is_in_current_layout, optional_import


def write_annotated(
    source: Path | str,
    destination: Path | str,
    rows: np.ndarray,
    obsm: Mapping[str, Any],
    obs: Mapping[str, Any],
) -> None:
    """Copy an .h5ad, adding matrices and columns for the cells at the positions ``rows``.

    The other cells get missing values. Text and whole numbers become categories.
    """
    source, destination = Path(source).expanduser(), Path(destination).expanduser()
    if destination.exists() and destination.samefile(source):
        raise ValueError(f"{destination} is the input; give the copy another name.")
    anndata, h5py = optional_import("anndata", source), optional_import("h5py", source)
    destination.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=destination.parent) as folder,
        warnings.catch_warnings(action="ignore"),  # about old layouts
        anndata.settings.override(allow_write_nullable_strings=True),
    ):
        copy = Path(folder) / "copy.h5ad"
        with h5py.File(source, "r") as file:
            is_current = is_in_current_layout(file)
        if is_current:
            shutil.copyfile(source, copy)  # the matrices need not pass through memory
        else:
            anndata.read_h5ad(source).write_h5ad(copy)
        with h5py.File(copy, "r+") as file:
            cells = anndata.io.read_elem(file["obs"])
            for name, values in obs.items():
                cells[name] = _column(values, rows, len(cells))
            anndata.io.write_elem(file, "obs", cells)
            if "obsm" not in file:
                anndata.io.write_elem(file, "obsm", {})
            for name, values in obsm.items():
                matrix = np.full((len(cells), *np.shape(values)[1:]), np.nan)
                matrix[rows] = values
                anndata.io.write_elem(file["obsm"], name, matrix)
        copy.replace(destination)


def _column(values: Any, rows: np.ndarray, n_cells: int) -> Any:
    column = pd.Series(np.asarray(values), index=rows)
    if column.dtype.kind != "f":
        column = column.astype("category").cat.rename_categories(str)
    return column.reindex(range(n_cells)).values
