"""The one loop that keeps the k smallest of a stream of values, by insertion."""

import numpy as np

from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array


@compiled
def insert(best: Array, indices: Array, q: int, value: float, index: int) -> None:
    """Offer a value to row ``q`` of two (queries, k) lists, sorted by value and then by index."""
    last = np.uint64(best.shape[1] - 1)
    if not _follows(best[q, last], indices[q, last], value, index):
        return
    # Rewriting every place vectorises, which beats a loop that stops at an unpredictable one.
    left, left_index = -np.inf, -1
    for at in range(best.shape[1]):
        own, own_index = best[q, at], indices[q, at]
        kept_index = index if _follows(own, own_index, value, index) else own_index
        indices[q, at] = left_index if _follows(left, left_index, value, index) else kept_index
        best[q, at] = min(max(left, value), own)
        left, left_index = own, own_index


@compiled
def _follows(value: float, index: int, other: float, other_index: int) -> bool:
    return (value > other) | ((value == other) & (index > other_index))
