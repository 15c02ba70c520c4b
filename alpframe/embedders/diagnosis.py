"""Warnings for embeddings that describe the graph's faults rather than the data."""

import warnings

import numpy as np

from alpframe.runtime.types import Array

_HANDFUL = 10


def warn_if_disconnected(pieces: Array, expected: int) -> None:
    """Warn if the graph has more connected pieces than ``expected``."""
    sizes = np.bincount(pieces)
    if len(sizes) > expected:
        warnings.warn(
            f"The graph is disconnected: it has {len(sizes)} pieces, the smallest with "
            f"{sizes.min()} of {len(pieces)} rows, and the leading coordinates only tell them "
            "apart. Raise sigma (or n_neighbors of the knn kernel), or embed each piece alone.",
            stacklevel=5,
        )


def warn_if_localised(vectors: Array, stationary: Array) -> None:
    """Warn if leading eigenvectors rest on a handful of rows."""
    # Late eigenvectors are local by nature; only the early ones should span the data.
    n_checked = min(vectors.shape[1], len(vectors) // (10 * _HANDFUL), _HANDFUL)
    shares = stationary[:, None] * vectors[:, :n_checked] ** 2
    shares = shares[:, shares.any(axis=0)]
    rows_carrying = shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)
    if n_localised := np.count_nonzero(rows_carrying < _HANDFUL):
        warnings.warn(
            f"{n_localised} of the first {n_checked} eigenvectors sit on fewer than {_HANDFUL} "
            "rows each, most likely outliers. Clip the features (data.clip=4 in the command), "
            "drop those rows, or use a larger sigma or sigma='adaptive'.",
            stacklevel=5,
        )
