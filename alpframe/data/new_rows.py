"""Stream new rows for a fitted model."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns.index_and_totals import total_row
from alpframe.data.columns.names import select_one, spellings
from alpframe.data.datasets.second_file import Chunk, read_like_training
from alpframe.data.frames import SparseFrame, dense, renamed, take
from alpframe.data.in_memory import InMemory, located
from alpframe.data.loading import index_ids, load_dataset
from alpframe.data.parsing.numerals import parse_table
from alpframe.data.preprocessing.preprocessor import Preprocessor
from alpframe.data.readers.source import chunk_rows


def read_chunks(
    name: str,
    params: Mapping[str, Any],
    preprocessor: Preprocessor,
    *,
    seed: int = 0,
    id_column: Any = None,
    own_ids: bool = False,
    targets: Sequence[str] | None = None,
    classes: Collection[str] | None = None,
) -> Iterator[tuple]:
    """Yield every row of a dataset, in order, as frames that ``preprocessor`` can transform.

    Each frame comes with its cells of ``id_column`` as they were written. Without one it comes
    with None or, with ``own_ids``, with the names that the source has for its rows. Sparse rows
    stay sparse if the preprocessor reduces them.

    With ``targets``, a third item holds those columns, or None if the source lacks any. They are
    numbers, or labels spelt as ``classes`` are, with NaN for a gap or a bad cell.
    """
    notes: list[str] = []
    if name == "file":
        path = located(params["path"])
        name, reading = path.name, {**preprocessor.reading, "features": preprocessor.offered}
        chunks = read_like_training(
            path,
            params,
            reading,
            preprocessor.columns,
            notes,
            id_column=id_column,
            own_ids=own_ids,
            targets=targets or (),
        )
    else:
        chunks = iter([_whole_dataset(name, params, seed, id_column, own_ids, targets or ())])
    for chunk in chunks:
        for X, ids, y in _pieces(chunk, preprocessor):
            yield (X, ids) if targets is None else (X, ids, _typed(y, classes, preprocessor))
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=2)


def rows_in_memory(
    X: Any, preprocessor: Preprocessor, absent_as_zero: bool | None = None
) -> Iterator[Any]:
    """Yield new rows in pieces that ``preprocessor`` can transform, with the warnings of a file."""
    X = preprocessor.table_of(X)
    if isinstance(X, pd.DataFrame):
        # Most frames need none of a file's care, and one row must be quick.
        complete = set(X.columns.tolist()).issuperset(preprocessor.columns)
        as_file = len(X) > 0 and (not complete or (len(X) > 1 and total_row(X) is not None))
    else:
        as_file = hasattr(X, "obs_names") or getattr(X, "ndim", 2) > 2  # a stack of images
    if not as_file:
        yield X
        return
    params = {"path": InMemory(X, "X"), "absent_as_zero": absent_as_zero, "transpose": False}
    yield from (rows for rows, _ in read_chunks("file", params, preprocessor))


def _whole_dataset(
    name: str,
    params: Mapping[str, Any],
    seed: int,
    id_column: Any,
    own_ids: bool,
    targets: Sequence[str],
) -> Chunk:
    dataset = load_dataset(name, params, seed)
    X, found = dataset.X, spellings(targets, list(dataset.y.columns))
    column = select_one("task.id_column", id_column, list(X.columns), [])
    ids = X[column] if column is not None else index_ids(X.index) if own_ids else None
    has_targets = 0 < len(found) == len(targets)
    return Chunk(X, ids, renamed(dataset.y[[*found.values()]], targets) if has_targets else None)


def _pieces(chunk: Chunk, preprocessor: Preprocessor) -> Iterator[Chunk]:
    X = chunk.rows
    stays_sparse = isinstance(X, SparseFrame) and preprocessor.reduces
    step = chunk_rows(1 + X.size // max(len(X), 1) if stays_sparse else X.shape[1])
    for start in range(0, len(X), step):
        rows = np.arange(start, min(start + step, len(X)))
        piece, ids, y = (None if part is None else take(part, rows) for part in chunk)
        yield Chunk(piece if stays_sparse else dense(piece), ids, y)


def _typed(
    y: pd.DataFrame | None, classes: Collection[str] | None, preprocessor: Preprocessor
) -> pd.DataFrame | None:
    if y is None:
        return None
    if classes is not None:
        return preprocessor.labels_of(y.iloc[:, 0], classes).astype(object).to_frame()
    numbers = parse_table(y.astype(object) if y.select_dtypes("category").size else y)
    return (
        numbers.apply(pd.to_numeric, errors="coerce")
        .astype(float)
        .replace([np.inf, -np.inf], np.nan)
    )
