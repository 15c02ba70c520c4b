"""Pick a file's reader by its content, since extensions often lie."""

import re
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from alpframe.data.in_memory import InMemory, Location
from alpframe.data.readers.count_matrices import (
    matrices_in,
    open_cell_ranger_folder,
    open_cell_ranger_h5,
    open_matrix_market,
)
from alpframe.data.readers.grids.arff import open_arff
from alpframe.data.readers.grids.delimited import open_delimited
from alpframe.data.readers.grids.excel import open_xls, open_xlsx
from alpframe.data.readers.grids.lines import first_bytes, first_lines
from alpframe.data.readers.grids.simulations import FIELDS, open_colvar, open_xvg
from alpframe.data.readers.h5ad import HDF5_SIGNATURE, open_h5ad, optional_import
from alpframe.data.readers.libsvm import is_libsvm, open_libsvm
from alpframe.data.readers.matlab import open_mat, open_mat73
from alpframe.data.readers.numpy_files import open_npy, open_npz
from alpframe.data.readers.objects import open_object
from alpframe.data.readers.parquet import open_parquet
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.readers.unsupported import refusal, refuse_by_members, refuse_by_start

Reader = Callable[[Any, ReadOptions], AbstractContextManager[Source]]

STREAMING = (
    open_delimited,
    open_colvar,
    open_xvg,
    open_arff,
    open_parquet,
    open_npy,
    open_h5ad,
    open_object,
)
# These turn their variables themselves, since that decides which of them fit together.
TRANSPOSING = (open_npz, open_mat, open_mat73)
# These load only the matrices that are asked for.
SELECTIVE = (*TRANSPOSING, open_h5ad, open_object)
# These hold several matrices, or several kinds of feature.
WITH_VARIABLES = (*SELECTIVE, open_cell_ranger_folder, open_cell_ranger_h5)
WITH_SHEETS = (open_xls, open_xlsx)

_SIGNATURES: dict[bytes, Reader] = {
    b"\xd0\xcf\x11\xe0": open_xls,
    b"PAR1\x15": open_parquet,
    b"\x93NUMPY": open_npy,
    b"MATLAB 7.3 MAT-file": open_mat73,
    b"MATLAB 5.0 MAT-file": open_mat,
}
_BANNER = re.compile(r"%%MatrixMarket|#!\s*FIELDS\s|^@relation\s", re.IGNORECASE)
_ARFF = re.compile(r"@(relation|attribute)\s", re.IGNORECASE)
_GRACE = re.compile(r"@\s*(title|subtitle|type|[xy]axis|legend|view|with|version|s\d+)\s", re.I)


def reader_of(path: Location, options: ReadOptions) -> Reader:
    """Return the function that opens a file, a folder or an object."""
    if isinstance(path, InMemory):
        return open_object
    if path.is_dir():
        return _folder_reader(path)
    with path.open("rb") as stream:
        start = stream.read(32)
    for signature, reader in _SIGNATURES.items():
        if start.startswith(signature):
            return reader
    if start.startswith(HDF5_SIGNATURE):
        return _hdf5_reader(path)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        refuse_by_members(members)
        if "[Content_Types].xml" in members:
            return open_xlsx
        if all(name.endswith(".npy") for name in members):
            return open_npz
    # Version 4 of MATLAB's format has no signature.
    if path.suffix.lower() == ".mat" and b"\0" in start:
        return open_mat
    return _text_reader(path, options)


def _folder_reader(path: Path) -> Reader:
    refuse_by_members([item.name for item in path.iterdir()])
    if matrices_in(path):
        return open_cell_ranger_folder
    inner = min(filter(matrices_in, path.iterdir()), default=None)
    example = f", or a Cell Ranger folder such as {inner}" if inner else ""
    raise IsADirectoryError(f"{path} is a folder; give the path of a table in it{example}.")


def _hdf5_reader(path: Path) -> Reader:
    with optional_import("h5py", path).File(path, "r") as file:
        refuse_by_members([*file, *file.attrs])
        if "obs" in file:
            return open_h5ad
        if any(f"{name}/barcodes" in file for name in file if hasattr(file[name], "keys")):
            return open_cell_ranger_h5
    raise refusal("HDF5, but neither AnnData nor Cell Ranger's counts")


def _text_reader(path: Path, options: ReadOptions) -> Reader:
    start = first_bytes(path)
    lines = first_lines(start, options)
    refuse_by_start(start, lines[:300])
    if lines and lines[0].lower().startswith("%%matrixmarket"):
        return open_matrix_market
    body = [line for line in lines if not line.startswith(("#", "%"))]
    preamble = lines[: lines.index(body[0])] if body else lines
    if any(FIELDS.match(line) for line in preamble):
        return open_colvar
    if any(map(_ARFF.match, body[:3])):
        return open_arff
    if body and body[0].startswith("@") and any(map(_GRACE.match, body[:20])):
        return open_xvg
    if stray := next(filter(_BANNER.search, lines[:20]), None):
        raise ValueError(
            f"Its header {stray[:40]!r} comes after other text. Remove that, or skip its lines "
            "with data.skip_rows."
        )
    return open_libsvm if is_libsvm(body[:50], options) else open_delimited
