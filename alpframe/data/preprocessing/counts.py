"""Normalise a dense or CSR matrix of counts, (cells, genes): equal row totals, then log(1 + x).

This is library-size normalisation, as by scanpy's ``normalize_total`` and ``log1p``.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from alpframe.data.blocks import row_blocks, row_view, sparse_columns, sparse_floats
from alpframe.data.wording import first_place
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import run_threaded

# log2 of a million counts. Real counts that are not whole, such as TPM, run far higher.
_LARGEST_LOGARITHM = 20
_SAMPLED_VALUES = 100_000  # plenty to tell whether most are whole


def typical_total(counts: Any) -> float:
    """Return the median total of the rows that have any counts."""
    sums = _row_sums(counts)
    return float(np.median(sums[sums > 0])) if (sums > 0).any() else 1.0


def check_counts(counts: Any, names: list[str], index: Any) -> None:
    """Refuse negative values, which scaled or centred data have and counts do not."""
    if stored(counts).min(initial=0) < 0:
        rows, columns = (counts < 0).nonzero()
        place = first_place(pd.Index(index), np.arange(len(index)) == rows[0])
        raise ValueError(
            f"data.log_counts needs counts, but {names[columns[0]]!r} is "
            f"{counts[rows[0], columns[0]]:g} at {place}. These values look scaled already: leave "
            "out data.log_counts, or pick the counts with data.variable or data.features."
        )


def look_logged(counts: Any) -> bool:
    """Tell whether values are small and mostly not whole, as logarithms of counts are."""
    values = stored(counts)
    some = values[:: 1 + len(values) * values[:1].size // _SAMPLED_VALUES]
    some = some[some != 0]
    return bool(some.size and (some % 1 != 0).mean() > 0.5 and values.max() < _LARGEST_LOGARITHM)


def normalised(values: Any, total: float | None, genes: np.ndarray | None) -> Any:
    """Return the columns ``genes`` as floats; with a ``total``, as log(1 + x) of scaled rows.

    Rows are scaled by their sum over all columns, and empty ones stay zero. A sparse matrix is
    copied, and a dense one may be overwritten.
    """
    if not sparse.issparse(values):
        result = values if genes is None else values.take(genes, axis=1)
    else:
        result = sparse_floats(values) if genes is None else sparse_columns(values, genes)

    def take_logarithms(rows: slice) -> None:
        block, sums = row_view(result, rows), _row_sums(row_view(values, rows))
        factors, entries = total / np.where(sums > 0, sums, 1), stored(block)
        is_sparse = sparse.issparse(block)
        entries *= np.repeat(factors, np.diff(block.indptr)) if is_sparse else factors[:, None]
        np.log1p(entries, out=entries)

    if total is not None:
        run_threaded(take_logarithms, row_blocks(result))
    return result


def stored(counts: Any) -> np.ndarray:
    """Return the values that a dense or sparse matrix stores."""
    return counts.data if sparse.issparse(counts) else counts


def _row_sums(counts: Any) -> np.ndarray:
    is_sparse = sparse.issparse(counts)
    return _sum_by_row(counts.data, counts.indptr) if is_sparse else counts.sum(axis=1)


@compiled
def _sum_by_row(data: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Sum in double precision, for which SciPy would copy the values."""
    sums = np.empty(len(starts) - 1)
    for row in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += data[entry]
        sums[row] = total
    return sums
