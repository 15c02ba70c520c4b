"""Read NumPy's .npy and .npz files."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import sparse

from alpframe.data.readers.matrices import matrix_source
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.readers.variables import Variable, variables_source


@contextmanager
def open_npy(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open one array without loading it."""
    options.check_size(path.stat().st_size)
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    options.check_size(8 * array.size)
    yield matrix_source(array, options)


@contextmanager
def open_npz(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open named arrays, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
        members = {item.filename.removesuffix(".npy"): item for item in archive.zip.infolist()}
        if {"format", "shape", "data"} <= members.keys():
            n_bytes = sum(member.file_size for member in members.values())
            variables = {"matrix": Variable(tuple(archive["shape"].tolist()), n_bytes)}
            yield variables_source(variables, lambda _: sparse.load_npz(path), options)
            return
        described = {name: _describe(archive.zip, member) for name, member in members.items()}
        variables = {name: variable for name, variable in described.items() if variable}
        pickled = ", ".join(name for name in described if name not in variables)
        hint = f"Arrays of Python objects ({pickled}) are not read; save text with astype(str)."
        yield variables_source(variables, archive.__getitem__, options, hint if pickled else "")


def _describe(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable | None:
    with archive.open(member) as stream:
        is_first = np.lib.format.read_magic(stream) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(stream)
    return None if dtype.hasobject else Variable.dense(shape, dtype.itemsize)
