"""Data frames, their stand-in for sparse matrices, and ways to cut both without needless copies."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.blocks import sparse_row_hashes
from alpframe.data.named_rows import with_names
from alpframe.data.size_limit import check_size
from alpframe.data.wording import listing


@dataclass(frozen=True, eq=False)
class SparseFrame:
    """A sparse matrix with named columns, and ordinary columns ``beside`` it.

    pandas' own sparse frames hold an array for each column, which is too slow for 30,000 genes.
    ``columns`` lists both kinds. ``origin`` and ``max_gb`` serve the refusal to grow too large.
    """

    matrix: sparse.csr_array
    beside: pd.DataFrame
    columns: pd.Index
    origin: str = "The sparse matrix"
    max_gb: float | None = None

    @property
    def index(self) -> pd.Index:
        """The rows' labels."""
        return self.beside.index

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self), len(self.columns)

    @property
    def size(self) -> int:
        """The number of values that are stored."""
        return self.matrix.nnz + self.beside.size

    @cached_property
    def _names(self) -> pd.Index:
        return self.columns[~self.columns.isin(self.beside.columns)]

    @cached_property
    def hashes(self) -> np.ndarray:
        """A number for each row of the matrix that equal rows share."""
        return sparse_row_hashes(self.matrix)

    def __len__(self) -> int:
        return len(self.beside)

    def __getitem__(self, names: str | list[str]) -> Any:
        if isinstance(names, str):
            return dense(self[[names]])[names]
        columns = pd.Index(names, dtype=object)
        positions = self._names.get_indexer(columns)
        beside, positions = self.beside[columns[positions < 0]], positions[positions >= 0]
        if not len(positions):
            return beside
        whole = np.array_equal(positions, np.arange(len(self._names)))
        matrix = self.matrix if whole else self.matrix[:, positions]
        return replace(self, matrix=matrix, beside=beside, columns=columns)

    def take(self, rows: np.ndarray) -> "SparseFrame":
        """Return the rows at these positions."""
        return replace(self, matrix=self.matrix[rows], beside=self.beside.take(rows))

    def to_frame(self) -> pd.DataFrame:
        """Return an ordinary frame, if it fits in memory."""
        remedy = "Reduce it with data.pca=50 (for raw counts, with data.log_counts=true as well)"
        try:
            check_size(8 * len(self) * len(self._names), self.max_gb, remedy)
        except MemoryError as error:
            raise MemoryError(f"{self.origin}: {error}") from None
        frame = pd.DataFrame(self.matrix.toarray(), self.index, self._names, copy=False)
        if self.beside.shape[1]:
            return pd.concat([frame, self.beside], axis=1)[self.columns]
        return frame


Frame: TypeAlias = Any  # a pandas DataFrame or a SparseFrame


def as_frame(values: Any) -> Frame:
    """Return a table as a frame whose column names are distinct strings."""
    if isinstance(values, SparseFrame):
        return values
    if sparse.issparse(values) and values.ndim == 2:
        names = pd.Index(list(map(str, range(values.shape[1]))), dtype=object)
        return SparseFrame(as_csr(values), pd.DataFrame(index=range(values.shape[0])), names)
    frame = pd.DataFrame(values.toarray() if sparse.issparse(values) else with_names(values))
    names = pd.Index(list(map(str, frame.columns.tolist())), dtype=object)
    if names.has_duplicates:
        raise ValueError(f"Columns share a name: {listing(names[names.duplicated()])}.")
    return renamed(frame, names)


def as_csr(values: Any) -> sparse.csr_array:
    """Return a sparse matrix of real numbers by rows, with one stored value at most for a cell."""
    if values.dtype.kind == "c":
        raise ValueError("The matrix is complex; give real and imaginary parts.")
    if values.format in ("csr", "csc"):
        values = copy(values)  # the check replaces the arrays, and they may be the user's
        values.check_format()  # SciPy trusts the indices, and a damaged one would crash it
    matrix = sparse.csr_array(values, dtype="u1" if values.dtype == bool else None)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def dense(frame: Frame) -> pd.DataFrame:
    """Return all the columns as an ordinary frame."""
    return frame.to_frame() if isinstance(frame, SparseFrame) else frame


def ordinary(frame: Frame) -> pd.DataFrame:
    """Return the columns that are not sparse."""
    return frame.beside if isinstance(frame, SparseFrame) else frame


def columns_of(frame: Frame, kind: Callable[[Any], bool]) -> list[str]:
    """Return the ordinary columns whose dtype is of a kind; a wide frame has few dtypes to test."""
    dtypes = ordinary(frame).dtypes
    listed = dtypes.tolist()
    fitting = set(filter(kind, set(listed)))
    return list(dtypes.index[[dtype in fitting for dtype in listed]]) if fitting else []


def pick(frame: Frame, names: Sequence[str]) -> Frame:
    """Return some columns. Like the functions below, it may share memory with ``frame``."""
    return frame if frame.columns.tolist() == list(names) else frame[list(names)]


def without(frame: Frame, names: Collection[str]) -> Frame:
    """Return all but some columns."""
    left_out = frame.columns.isin(list(names))
    return frame[frame.columns[~left_out].tolist()] if left_out.any() else frame


def take(frame: Frame, rows: np.ndarray) -> Frame:
    """Return the rows at these rising positions."""
    return frame if len(rows) == len(frame) else frame.take(rows)


def renamed(frame: Frame, names: Any = None, index: pd.Index | None = None) -> Frame:
    """Return the frame with other names for its columns, or other labels for its rows."""
    columns = frame.columns if names is None else pd.Index(names, dtype=object)
    if isinstance(frame, SparseFrame):
        beside = renamed(frame.beside, columns[frame.columns.isin(frame.beside.columns)], index)
        return replace(frame, beside=beside, columns=columns)
    frame = frame.copy(deep=False)
    frame.columns, frame.index = columns, frame.index if index is None else index
    return frame


def stack(frames: list[Frame]) -> Frame:
    """Return the rows of frames with the same columns, one below the other."""
    if len(frames) == 1:
        return frames[0]
    if all(isinstance(frame, SparseFrame) for frame in frames):
        matrix = sparse.vstack([frame.matrix for frame in frames], format="csr")
        return replace(frames[0], matrix=matrix, beside=stack(list(map(ordinary, frames))))
    frames = list(map(dense, frames))
    whole = pd.concat(frames)
    # pandas keeps a column categorical only if its categories are the same throughout.
    for name in columns_of(frames[0], lambda dtype: dtype == "category"):
        whole[name] = whole[name].astype("category")
    return whole


def row_hashes(frame: Frame) -> np.ndarray:
    """Return a number for each row that equal rows share."""
    if isinstance(frame, SparseFrame):
        return row_hashes(frame.beside) + frame.hashes
    if not frame.size:
        return np.zeros(len(frame), dtype=np.uint64)
    if frame.shape[1] < len(frame):
        return pd.util.hash_pandas_object(frame, index=False).to_numpy()
    # The same numbers as pandas gives, without making a series of each of many columns.
    others = columns_of(frame, lambda dtype: dtype != np.float64)
    cells, is_other = np.empty(frame.shape[::-1], np.uint64), frame.columns.isin(others)
    floats = without(frame, others).to_numpy(dtype=float).T
    cells[~is_other] = pd.util.hash_array(floats.ravel()).reshape(floats.shape)
    for position, name in zip(np.flatnonzero(is_other).tolist(), others, strict=True):
        cells[position] = pd.util.hash_pandas_object(frame[name], index=False)
    hashes, factor = np.full(len(frame), 0x345678, np.uint64), 1000003
    for position, column in enumerate(cells):
        hashes ^= column
        hashes *= np.uint64(factor)
        factor += 82520 + 2 * (len(cells) - position)
    return hashes + np.uint64(97531)
