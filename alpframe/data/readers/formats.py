"""Pick a file's reader by its content, since extensions often lie, and name it in errors."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from alpframe.data.frames import Frame, SparseFrame, stack
from alpframe.data.readers.arrays import open_mat, open_mat73, open_npy, open_npz
from alpframe.data.readers.cache import cached
from alpframe.data.readers.grids.delimited import open_delimited
from alpframe.data.readers.grids.excel import open_xls, open_xlsx
from alpframe.data.readers.h5ad import open_h5ad
from alpframe.data.readers.parquet import open_parquet
from alpframe.data.readers.source import ReadOptions, Source

Reader = Callable[[Path, ReadOptions], AbstractContextManager[Source]]

_SIGNATURES: dict[bytes, Reader] = {
    b"\xd0\xcf\x11\xe0": open_xls,
    b"PAR1\x15": open_parquet,
    b"\x93NUMPY": open_npy,
    b"MATLAB 7.3 MAT-file": open_mat73,
    b"MATLAB 5.0 MAT-file": open_mat,
    b"\x89HDF": open_h5ad,
}
_STREAMING = (open_delimited, open_parquet, open_npy, open_h5ad)


@contextmanager
def open_source(path: Path, options: ReadOptions) -> Iterator[Source]:
    """Open a file. A caller that keeps no chunks is spared the size limit where it can be."""
    _check_exists(path)
    with _errors_naming(path):
        reader = _reader(path)
        if options.purpose.streaming and reader in _STREAMING:
            options = replace(options, max_gb=float("inf"))
        with reader(path, options) as source:
            yield replace(
                source, chunks=(_limited(chunk, path, options) for chunk in source.chunks)
            )


def read_whole(path: Path, options: ReadOptions) -> tuple[Source, Frame]:
    """Return a file's description and all its raw cells, which the caller must not change."""

    def load() -> tuple[Source, Frame]:
        with open_source(path, options) as source:
            chunks, n_cells = [], 0
            for chunk in source.chunks:
                options.check_size(8 * (n_cells := n_cells + chunk.size))
                chunks.append(chunk)
            if not chunks:
                raise ValueError("It holds a header but no rows of data.")
            return source, stack(chunks)

    return cached([path], repr(options), load, size=lambda loaded: 24 * loaded[1].size)


def _limited(chunk: Frame, path: Path, options: ReadOptions) -> Frame:
    if isinstance(chunk, SparseFrame):
        return replace(chunk, origin=str(path), max_gb=options.max_gb)
    return chunk


def _check_exists(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the path of a table in it.")
    if not path.exists():
        siblings = [item.name for item in path.parent.glob("*")]
        nearest = get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        suggestion = f" Did you mean {nearest[0]}?" if nearest else ""
        raise FileNotFoundError(f"There is no file {path.absolute()}.{suggestion}")
    if not path.is_file():
        raise OSError(f"{path} is a pipe or a device; save its content to a file first.")


def _reader(path: Path) -> Reader:
    with path.open("rb") as stream:
        start = stream.read(32)
    for signature, reader in _SIGNATURES.items():
        if start.startswith(signature):
            return reader
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "[Content_Types].xml" in members:
            return open_xlsx
        if all(name.endswith(".npy") for name in members):
            return open_npz
    # Version 4 of MATLAB's format has no signature.
    return open_mat if path.suffix.lower() == ".mat" and b"\0" in start else open_delimited


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ImportError, PermissionError):
        raise
    except MemoryError as error:
        raise MemoryError(f"{path}: {error}") from error
    except UnicodeError as error:
        raise ValueError(f"{path}: {error}. Check data.encoding.") from error
    except Exception as error:
        # Each library has its own exceptions for a damaged file, from zlib.error to KeyError.
        damaged = f"It is damaged or cut short ({type(error).__name__}: {error})."
        raise ValueError(f"{path}: {error if type(error) is ValueError else damaged}") from error
