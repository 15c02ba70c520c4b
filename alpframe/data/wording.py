"""Phrases that notes and errors about tables share."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def listing(items: Iterable[object], limit: int = 6) -> str:
    """List names or numbers, leaving out the middle of a long list."""
    words = [repr(str(item)) if isinstance(item, str) else str(item) for item in items]
    if len(words) > limit:
        words = [*words[: limit - 2], f"... {len(words) - limit + 1:,} more ...", words[-1]]
    return ", ".join(words)


def counted(count: int, noun: str) -> str:
    """Give a number with its noun, as in '1 row' and '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_place(index: pd.Index, flagged: np.ndarray) -> str:
    """Say where the first flagged row is; a reader names its index 'line' or 'row'."""
    return f"{index.name or 'row'} {index[int(np.argmax(flagged))]}"
