"""Read MATLAB files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.io import loadmat, whosmat

from alpframe.data.readers.h5ad import optional_import
from alpframe.data.readers.matrices import asking_for_arrays
from alpframe.data.readers.source import ReadOptions, Source
from alpframe.data.readers.variables import Variable, variables_source

_HEADER_BYTES, _TAG_BYTES, _DESCRIPTION_BYTES = 128, 8, 4096
_UNREAD = ("struct", "object", "function", "opaque", "unknown")
_HINT = (
    "Its strings, datetimes, tables and structures cannot be read. In MATLAB, convert what you "
    "need with cellstr, datenum or table2array."
)


@contextmanager
def open_mat(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a MATLAB file up to version 7.2. Strings, dates, tables and structures are skipped."""

    def load(name: str) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about the variables that are skipped
            found = loadmat(stream, variable_names=[name], **asking_for_arrays(loadmat))
        return _unwrapped(found[name])

    with path.open("rb") as stream:
        variables, hint = {}, ""
        for name, shape, kind in _contents(stream, path.stat().st_size):
            if kind in _UNREAD:
                hint = _HINT
            elif kind == "sparse":
                variables[name] = Variable(shape, 0)  # its size does not show before it is read
            elif not name.startswith("__"):
                variables[name] = Variable.dense(shape)
        yield variables_source(variables, load, options, hint)


@contextmanager
def open_mat73(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open the dense numeric variables of a MATLAB 7.3 file, which stores them transposed."""
    with optional_import("h5py", path).File(path, "r") as file:
        variables = {
            name: Variable.dense(item.shape[::-1])
            for name, item in file.items()
            if hasattr(item, "dtype")
            and item.dtype.kind in "fiu"
            and item.attrs.get("MATLAB_class") != b"char"
            and not {"MATLAB_object_decode", "MATLAB_empty"} & item.attrs.keys()
        }
        hint = "Of a version 7.3 file, only dense numbers are read; save it with '-v7'."
        unread = any(name not in variables and name[0] != "#" for name in file)
        yield variables_source(variables, lambda name: file[name][()].T, options, hint * unread)


def _contents(stream: BinaryIO, size: int) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """List the variables as ``whosmat`` does, but one by one: it stops at a string or a table."""
    header = stream.read(_HEADER_BYTES)
    if not header.startswith(b"MATLAB"):  # version 4, which has no such types
        yield from whosmat(stream)
        return
    position = _HEADER_BYTES
    while position < size:
        stream.seek(position)
        start = stream.read(_DESCRIPTION_BYTES)
        length = _TAG_BYTES + int.from_bytes(
            start[4:8], "little" if header[-2:] == b"IM" else "big"
        )
        if (position := position + length) > size:
            raise EOFError("a variable runs past the end")
        described: Any = [("", (), "opaque")]
        with suppress(TypeError):
            described = whosmat(io.BytesIO(header + start[:length]))
        yield from described


def _unwrapped(value: Any) -> Any:
    """Turn a cell array of strings or numbers into a plain array; an empty cell is a gap."""
    if value.dtype != object or any(np.size(cell) > 1 for cell in value.flat):
        return value
    cells = [np.ravel(cell).tolist()[0] if np.size(cell) else None for cell in value.flat]
    return np.fromiter(cells, dtype=object).reshape(value.shape)
