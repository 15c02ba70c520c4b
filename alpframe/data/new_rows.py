"""Stream new rows for a fitted model."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.columns.names import select_one
from alpframe.data.datasets.second_file import Chunk, read_like_training
from alpframe.data.frames import Frame, SparseFrame, dense, take
from alpframe.data.loading import index_ids, load_dataset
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
) -> Iterator[Chunk]:
    """Yield every row of a dataset, in order, as frames that ``preprocessor`` can transform.

    Each frame comes with its cells of ``id_column`` as they were written. Without one it comes
    with None or, with ``own_ids``, with the names that the source has for its rows. Sparse rows
    stay sparse if the preprocessor takes principal components.
    """
    if name != "file":
        X = load_dataset(name, params, seed).X
        column = select_one("task.id_column", id_column, list(X.columns), [])
        ids = X[column] if column is not None else index_ids(X.index) if own_ids else None
        yield from _pieces(X, ids, preprocessor)
        return
    notes: list[str] = []
    reading = {**preprocessor.reading, "features": preprocessor.offered}
    path = Path(params["path"]).expanduser()
    for frame, ids in read_like_training(
        path, params, reading, preprocessor.columns, notes, id_column=id_column, own_ids=own_ids
    ):
        yield from _pieces(frame, ids, preprocessor)
    for note in notes:
        warnings.warn(f"{path.name}: {note}", stacklevel=2)


def _pieces(X: Frame, ids: pd.Series | None, preprocessor: Preprocessor) -> Iterator[Chunk]:
    stays_sparse = isinstance(X, SparseFrame) and preprocessor.loadings is not None
    step = chunk_rows(1 + X.size // max(len(X), 1) if stays_sparse else X.shape[1])
    for start in range(0, len(X), step):
        rows = np.arange(start, min(start + step, len(X)))
        piece = take(X, rows)
        yield piece if stays_sparse else dense(piece), None if ids is None else ids.iloc[rows]
