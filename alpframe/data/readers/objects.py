"""Read a data frame, an AnnData, a matrix or ``(X, y)`` as its file would be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.frames import columns_of, renamed
from alpframe.data.in_memory import InMemory
from alpframe.data.readers.h5ad import anndata_source
from alpframe.data.readers.matrices import as_columns, matrix_source
from alpframe.data.readers.source import ReadOptions, Source, chunk_rows, column_names
from alpframe.data.wording import listing


@contextmanager
def open_object(held: InMemory, options: ReadOptions) -> Iterator[Source]:
    """Open a frame like a Parquet file, an AnnData like an .h5ad, and arrays like an .npz."""
    X, y = held.data if isinstance(held.data, tuple) else (held.data, None)
    if hasattr(X, "obs_names"):
        yield anndata_source(X, options)
    elif isinstance(X, pd.DataFrame | pd.Series):
        X = pd.DataFrame(X)
        yield _frame_source(X, _targets(y, X), options)
    elif hasattr(X, "columns"):
        raise ValueError(f"Convert the {type(X).__module__} table to a pandas data frame first.")
    else:
        X = X if sparse.issparse(X) else _as_array(X)
        targets = _targets(y, X)
        source = matrix_source(X, options, extras={name: y.array for name, y in targets.items()})
        source.target = source.extras or None
        yield source


def _as_array(X: Any) -> np.ndarray:
    return pd.DataFrame(X).to_numpy() if isinstance(X, list) else np.asarray(X)


def _frame_source(X: pd.DataFrame, y: pd.DataFrame, options: ReadOptions) -> Source:
    """An index that does more than count the rows names them."""
    counts = isinstance(X.index, pd.RangeIndex) and X.index.equals(pd.RangeIndex(len(X)))
    levels = [] if counts else [X.index.get_level_values(i) for i in range(X.index.nlevels)]
    index = [
        f"__index_level_{i}__" if level.name is None or level.name in X else level.name
        for i, level in enumerate(levels)
    ]
    notes: list[str] = []
    names = column_names([*X.columns, *y.columns, *index], notes)
    rows, width = pd.RangeIndex(len(X), name="row"), X.shape[1] + y.shape[1]
    parts = [X, y, *(level.to_frame() for level in levels)]
    parts = [renamed(part, index=rows) for part in parts if part.shape[1]]
    if not width:
        raise ValueError("It has no columns.")
    table = renamed(pd.concat(parts, axis=1) if parts[1:] else parts[0], names)
    # pyarrow's own type of category
    if coded := columns_of(table, lambda dtype: str(dtype).startswith("dictionary<")):
        table = table.astype(dict.fromkeys(coded, object)).astype(dict.fromkeys(coded, "category"))
    step = chunk_rows(len(names)) if options.purpose.streaming else len(X) + 1
    return Source(
        chunks=(table.iloc[start : start + step] for start in range(0, len(X), step)),
        columns=names[:width],
        extras=names[width:],
        ids=names[width] if levels else None,
        notes=notes,
        texts=names,
        target=names[X.shape[1] : width] or None,
    )


def _targets(y: Any, X: Any) -> pd.DataFrame:
    """Return ``y`` as named columns, whose rows are those of ``X`` by position."""
    if y is None:
        return pd.DataFrame()
    taken = set(map(str, getattr(X, "columns", ())))
    name = "target" if "y" in taken else "y"
    labelled = isinstance(y, pd.DataFrame | pd.Series) and isinstance(X, pd.DataFrame)
    if labelled and not y.index.equals(X.index) and set(y.index) == set(X.index):
        raise ValueError("X and y have their rows in different orders; give y.loc[X.index].")
    if isinstance(y, pd.DataFrame) or getattr(y, "name", None) is not None:
        targets = pd.DataFrame(y).rename(columns=str)
    elif len(getattr(y, "shape", ())) < 2 and not (isinstance(y, list) and np.ndim(y) > 1):
        targets = pd.DataFrame({name: pd.Series(y)})
    else:
        columns = as_columns(name, y)
        targets = pd.DataFrame(columns if len(columns) > 1 else {name: columns[f"{name}.0"]})
    if len(targets) != X.shape[0]:
        raise ValueError(f"X has {X.shape[0]:,} rows, but y has {len(targets):,}.")
    if shared := taken.intersection(targets.columns):
        raise ValueError(
            f"X holds the target {listing(sorted(shared))} too. Drop it from X, or give the frame "
            "alone with data.target."
        )
    return targets
