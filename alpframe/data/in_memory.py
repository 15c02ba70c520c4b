"""Data that the user holds in Python, in the place of a file."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, eq=False, repr=False)
class InMemory:
    """A data frame, an AnnData, a matrix or ``(X, y)``, to give as the ``file`` dataset's ``path``.

    It is read as its file would be, with all the same keys, and is never changed.
    """

    data: Any
    name: str = "data"

    def __post_init__(self) -> None:
        from alpframe.data.named_rows import with_names

        is_pair = isinstance(self.data, tuple) and len(self.data) == 2
        data = tuple(map(with_names, self.data)) if is_pair else with_names(self.data)
        object.__setattr__(self, "data", data)
        X = data[0] if is_pair else data
        if not (hasattr(X, "shape") or (is_pair and isinstance(X, list))):
            remedy = " For a file, set data.path." if isinstance(X, str | Path) else ""
            raise TypeError(
                f"{self.name} must be a data frame, an AnnData, a matrix or (X, y), not "
                f"{type(X).__name__}.{remedy}"
            )
        if is_pair and hasattr(X, "obs_names"):
            raise TypeError("Give the AnnData alone, and name a column of its obs in data.target.")

    def __repr__(self) -> str:
        return self.name

    def digest(self) -> str:
        """Return a fingerprint of all that the object holds, as a file has one of its bytes."""
        import joblib

        parts = self.data
        if hasattr(parts, "obs_names"):
            raw = None if parts.raw is None else (parts.raw.X, parts.raw.var_names)
            parts = parts.X, parts.obs, parts.var_names, raw, layers_of(parts), {**parts.obsm}
        return hashlib.sha256(joblib.hash(_plain(parts)).encode()).hexdigest()[:16]


Location = Path | InMemory


def located(path: Path | str | InMemory) -> Location:
    """Return ``data.path`` or ``data.test_path`` as something to open."""
    return path if isinstance(path, InMemory) else Path(path).expanduser()


def layers_of(cells: Any) -> dict[str, Any]:
    """Return an AnnData's named layers. From anndata 0.13 on, X is a layer too, called None."""
    return {name: cells.layers[name] for name in cells.layers if name is not None}


def _plain(part: Any) -> Any:
    """Reduce data to arrays and text, as the objects that hold them also hold caches."""
    import numpy as np
    import pandas as pd
    from pandas.api.types import is_object_dtype
    from scipy import sparse

    if isinstance(part, dict):
        return _plain(tuple(sorted(part.items(), key=lambda item: item[0])))
    if isinstance(part, tuple):
        return list(map(_plain, part))
    if part is None or isinstance(part, str):
        return hashlib.sha256(repr(part).encode()).digest()
    part = part.to_memory() if hasattr(part, "to_memory") else part
    if sparse.issparse(part):
        part = sparse.csr_array(part)
        return part.shape, *map(np.asarray, (part.data, part.indices, part.indptr))
    if isinstance(part, pd.DataFrame | pd.Series | pd.Index) or np.asarray(part).dtype == object:
        frame = pd.DataFrame(part)
        mixed = [name for name, dtype in frame.dtypes.items() if is_object_dtype(dtype)]
        frame = frame.astype(dict.fromkeys(mixed, str))
        return repr(list(frame.dtypes.items())), pd.util.hash_pandas_object(frame).to_numpy()
    return np.ascontiguousarray(part)
