"""The way back: from features, or from encoded rows, to columns in their own units."""

from typing import Any

import numpy as np
import pandas as pd

from alpframe.data.parsing.dates import as_written
from alpframe.data.preprocessing.angles import off_circle
from alpframe.data.preprocessing.preprocessor import Preprocessor


def restored(steps: Preprocessor, features: np.ndarray) -> pd.DataFrame:
    """Return the columns that features stand for.

    What ``data.clip``, ``data.pca`` and ``data.top_genes`` removed stays lost, and counts come back
    for a row of the usual total.
    """
    wide = features if steps.loadings is None else features @ steps.loadings.T + steps.centre
    numbers, others = np.hsplit(np.array(wide, dtype=float), [len(steps.mean)])
    if steps.standardize:
        numbers = numbers * np.where(steps.deviation > 0, steps.deviation, 1) + steps.mean
    if steps.count_total is not None:
        numbers = np.expm1(np.maximum(numbers, 0))
    return _columns(steps, numbers, others, steps.genes)


def decoded(steps: Preprocessor, encoded: np.ndarray) -> pd.DataFrame:
    """Return the columns of encoded rows. A label is the one with the largest entry."""
    numbers, others = np.hsplit(encoded, [len(steps._numeric)])
    return _columns(steps, numbers, others, None)


def _columns(
    steps: Preprocessor, numbers: np.ndarray, others: np.ndarray, genes: np.ndarray | None
) -> pd.DataFrame:
    names = steps._numeric if genes is None else [steps._numeric[gene] for gene in genes]
    table: dict[str, Any] = dict(zip(names, numbers.T, strict=True))
    for name in filter(table.__contains__, steps.date_formats):
        # The median of whole days is whole, or half-way between two.
        whole_days = steps.fill is not None and 2 * steps.fill[steps._numeric.index(name)] % 1 == 0
        table[name] = as_written(table[name], steps.date_formats[name], whole_days)
    widths = [*[2] * len(steps.angles), *map(len, steps.categories.values())]
    parts = np.hsplit(others, np.cumsum(widths, dtype=int))  # the last holds missing indicators
    for name, part in zip([*steps.angles, *steps.categories], parts, strict=False):
        if name in steps.angles:
            table[name] = off_circle(part, steps.angles[name], steps.standardize)
        else:
            table[name] = np.array(steps.categories[name], dtype=object)[part.argmax(axis=1)]
    return pd.DataFrame({name: table[name] for name in steps.columns if name in table})
