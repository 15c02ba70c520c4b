"""Tell a column that varies from one that is constant up to rounding."""

from typing import Any

import numpy as np
from scipy import sparse


def varying(values: Any) -> np.ndarray:
    """Flag the columns that differ by more than rounding does, as in a sum of shares."""
    if is_sparse := sparse.issparse(values):
        low, high = (end.toarray().ravel() for end in (values.min(axis=0), values.max(axis=0)))
    else:
        low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    with np.errstate(over="ignore"):
        spread = high - low
    varies = spread > 0
    for index in np.flatnonzero(varies & ((spread <= 1e-6 * size) | (size < 1e-12))):
        column = values[:, [index]].toarray().ravel() if is_sparse else values[:, index]
        varies[index] = not _is_rounding(column.astype(float), spread[index], size[index])
    return varies


def _is_rounding(column: np.ndarray, spread: float, size: float) -> bool:
    values = np.unique(column[~np.isnan(column)])
    if (values % 1 == 0).all() and size < 2**53:
        return False  # whole numbers are exact
    if spread <= 1e-13 * size:
        return True
    if size < 1e-12:  # what is left when numbers cancel has only a few binary digits
        return bool((values * 2.0**70 % 1 == 0).all())
    # Shares or percentages that were summed in single precision, and perhaps printed.
    single = values.astype(np.float32)
    printed = single.astype(str).astype(float)
    return size <= 1000 and bool(((single == values) | (printed == values)).all())
