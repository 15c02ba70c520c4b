"""Fit an embedder."""

from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.tasks.model import as_array


def embed(embedder: Any, X: np.ndarray, cache_dir: Path | None) -> tuple[Any, np.ndarray, float]:
    """Return a fitted copy of ``embedder``, the coordinates of ``X`` and the seconds taken."""
    start = perf_counter()
    fitted = clone(embedder)
    return fitted, as_array(fitted.fit_transform(X)), perf_counter() - start
