"""Open a file with its reader, and name it in errors."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

from alpframe.data.frames import Frame, SparseFrame, stack
from alpframe.data.in_memory import InMemory, Location
from alpframe.data.readers.cache import cached
from alpframe.data.readers.grids.numeric_header import UnsureHeaderError
from alpframe.data.readers.recognising import (
    SELECTIVE,
    STREAMING,
    TRANSPOSING,
    WITH_VARIABLES,
    Reader,
    reader_of,
)
from alpframe.data.readers.source import Purpose, ReadOptions, Source
from alpframe.data.readers.transposing import transposed

_NO_MEMORY = "There is not enough memory to read it. Use fewer rows, or raise the process's limit"


@contextmanager
def open_source(path: Location, options: ReadOptions) -> Iterator[Source]:
    """Open a file. A caller that keeps no chunks is spared the size limit where it can be."""
    _check_exists(path)
    with _errors_naming(path):
        reader = reader_of(path, options)
        if options.transpose and reader not in TRANSPOSING:
            source, cells = _all_cells(reader, path, options)
            yield replace(source, chunks=iter([cells]))
            return
        if options.purpose.streaming and reader in STREAMING:
            options = replace(options, max_gb=float("inf"))
        with reader(path, options) as source:
            source.chunks = (_limited(chunk, path, options) for chunk in source.chunks)
            yield source


def read_whole(path: Location, options: ReadOptions) -> tuple[Source, Frame]:
    """Return a file's description and all its raw cells, which the caller must not change."""
    _check_exists(path)
    with _errors_naming(path):
        reader = reader_of(path, options)
        if reader not in SELECTIVE:  # a sweep over targets reads it once
            options = replace(options, purpose=Purpose(verbatim=options.purpose.verbatim))
        load = partial(_all_cells, reader, path, options)
        return cached([path], repr(options), load, size=lambda loaded: 24 * loaded[1].size)


def _all_cells(reader: Reader, path: Location, options: ReadOptions) -> tuple[Source, Frame]:
    chunks, n_cells = [], 0
    with reader(path, options) as source:
        for chunk in source.chunks:
            options.check_size(8 * (n_cells := n_cells + chunk.size))
            chunks.append(_limited(chunk, path, options))
            if source.delimiter and list(chunk.dtypes) != list(chunks[0].dtypes):
                # Its start passed for plain numbers, but all cells must be judged together.
                as_text = replace(options.purpose, verbatim=("*",))
                chunks.clear()
                return _all_cells(reader, path, replace(options, purpose=as_text))
    if not chunks:
        raise ValueError("It holds a header but no rows of data.")
    source, cells = replace(source, chunks=iter(())), stack(chunks)
    if options.variable and not options.purpose.streaming and reader not in WITH_VARIABLES:
        source.notes.append(f"data.variable={options.variable} has no effect on a single table.")
    if options.transpose and reader not in TRANSPOSING:
        return transposed(source, cells)
    return source, cells


def _limited(chunk: Frame, path: Location, options: ReadOptions) -> Frame:
    if isinstance(chunk, SparseFrame):
        return replace(chunk, origin=str(path), max_gb=options.max_gb)
    return chunk


def _check_exists(path: Location) -> None:
    if isinstance(path, InMemory):
        return
    if not path.exists():
        siblings = [item.name for item in path.parent.glob("*")]
        nearest = get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        suggestion = f" Did you mean {nearest[0]}?" if nearest else ""
        raise FileNotFoundError(f"There is no file {path.absolute()}.{suggestion}")
    if not path.is_file() and not path.is_dir():
        raise OSError(f"{path} is a pipe or a device; save its content to a file first.")


@contextmanager
def _errors_naming(path: Location) -> Iterator[None]:
    try:
        yield
    except (ImportError, PermissionError, IsADirectoryError):
        raise
    except MemoryError as error:
        raise MemoryError(f"{path}: {str(error) or f'{_NO_MEMORY}.'}") from error
    except UnicodeError as error:
        raise ValueError(f"{path}: {error}. Check data.encoding.") from error
    except Exception as error:
        code = error.errno if isinstance(error, OSError) else None
        if code == errno.ENOMEM or "memory allocation failed" in str(error):
            raise MemoryError(f"{path}: {_NO_MEMORY} (ulimit -v).") from error
        if code not in (None, errno.EINVAL):  # the system's trouble, such as a lock, not the file's
            raise OSError(code, f"{path}: {error}") from error
        # Each library has its own exceptions for a damaged file, from zlib.error to KeyError.
        damaged = f"It is damaged or cut short ({type(error).__name__}: {error})."
        is_ours = type(error) in (ValueError, UnsureHeaderError)
        raise ValueError(f"{path}: {error if is_ours else damaged}") from error
