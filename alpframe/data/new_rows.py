"""Stream new rows for a fitted model."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from alpframe.data.alike import Chunk, find_id_column, read_alike
from alpframe.data.dataset import load_dataset
from alpframe.data.preprocessing import Preprocessor
from alpframe.data.readers.table import chunk_rows


def read_chunks(
    name: str,
    params: Mapping[str, Any],
    preprocessor: Preprocessor,
    *,
    seed: int = 0,
    id_column: Any = None,
) -> Iterator[Chunk]:
    """Yield every row of a dataset, in order, as frames that ``preprocessor`` can transform.

    Each frame comes with its cells of ``id_column`` as they were written, or with None.
    """
    if name != "file":
        X = load_dataset(name, params, seed).X
        ids = find_id_column(id_column, list(X.columns), [])
        for start in range(0, len(X), step := chunk_rows(X.shape[1])):
            chunk = X.iloc[start : start + step]
            yield chunk, None if ids is None else chunk[ids]
        return
    notes: list[str] = []
    reading = {**preprocessor.reading, "features": preprocessor.offered}
    path = Path(params["path"]).expanduser()
    yield from read_alike(path, params, reading, preprocessor.columns, notes, id_column=id_column)
    for note in notes:
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
