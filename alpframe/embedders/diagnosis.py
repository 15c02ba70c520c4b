"""Recognise eigenvectors that describe a few odd rows or the graph's faults, not the data."""

import warnings
from collections.abc import Callable

import numpy as np

from alpframe.eigen.chebyshev import RESIDUAL
from alpframe.embedders.adaptive import SMALLEST_CLUSTER
from alpframe.geometry import Points
from alpframe.runtime.types import Array

Spectrum = Callable[[int], tuple[Array, Array]]
"""Gives a number of leading eigenvalues, and their eigenvectors as columns."""

_MOST_SKIPPED = 40  # eigenvectors; it bounds the solver's work
_UNEVEN = 1.5  # a vector may rest on this many times fewer rows than an even split would give it
_CLIP = 4  # standard deviations, in the remedy that a warning suggests


def participation_ratio(vectors: Array) -> Array:
    """Return (Σψ²)² / Σψ⁴ for each column: about how many rows it is spread over."""
    squares = vectors**2
    fourths = np.einsum("ij,ij->j", squares, squares)
    return np.divide(
        squares.sum(axis=0) ** 2, fourths, out=np.full(len(fourths), np.inf), where=fourths > 0
    )


def without_localised(spectrum: Spectrum, n_rows: int) -> Spectrum:
    """Pass over the eigenvectors that are localised on a few rows, as long as there are others."""

    def leading(count: int) -> tuple[Array, Array]:
        fewest = min(SMALLEST_CLUSTER, _natural_spread(n_rows, count))
        asked, most = count, max(count, min(count + _MOST_SKIPPED, n_rows // 4))
        while True:
            values, vectors = spectrum(asked)
            is_local = _is_localised(vectors, fewest)
            missing = count - int(np.count_nonzero(~is_local))
            if missing <= 0 or asked == most:
                kept = np.sort(np.argsort(is_local, kind="stable")[:count])
                return values[kept], vectors[:, kept]
            asked = min(asked + 2 * missing + 2, most)

    return leading


def rests_on_few_rows(vectors: Array, fewest: float) -> bool:
    """Tell whether any column is spread over fewer rows than this, and than is natural."""
    return bool(_is_localised(vectors, min(fewest, _natural_spread(*vectors.shape))).any())


def warn_if_disconnected(pieces: Array, expected: int, remedies: list[str]) -> None:
    """Warn if the graph has more connected pieces than ``expected``."""
    sizes = np.bincount(pieces)
    if len(sizes) > expected:
        warnings.warn(
            f"The graph is disconnected: it has {len(sizes)} pieces, the smallest with "
            f"{sizes.min()} of {len(pieces)} rows, and the leading coordinates only tell them "
            f"apart. {_any_of([*remedies, 'embed each piece alone'])}",
            stacklevel=6,
        )


def warn_if_barely_connected(eigenvalues: Array, remedies: list[str]) -> None:
    """Warn of eigenvalues closer to one than a block solver's residual, whose vectors it mixes."""
    if count := np.count_nonzero(eigenvalues > 1 - RESIDUAL):
        warnings.warn(
            f"The graph is all but disconnected: {count} of the {len(eigenvalues)} coordinates "
            f"only tell barely joined groups of rows apart. {_any_of(remedies)}",
            stacklevel=6,
        )


def warn_if_localised(vectors: Array, points: Points, remedies: list[str]) -> None:
    """Warn if leading eigenvectors are localised on a few rows."""
    # Late eigenvectors are local by nature; only the early ones should span the data.
    n_checked = min(vectors.shape[1], len(vectors) // (2 * SMALLEST_CLUSTER), SMALLEST_CLUSTER)
    leading, fewest = vectors[:, :n_checked], min(SMALLEST_CLUSTER, len(vectors) / 20)
    localised = leading[:, _is_localised(leading, fewest)]
    if localised.size:
        odd = np.unique(np.abs(localised - localised.mean(axis=0)).argmax(axis=0))
        if _has_wild_values(points):
            remedies = [*remedies, f"clip the features (data.clip={_CLIP} in the command)"]
        warnings.warn(
            f"{localised.shape[1]} of the first {n_checked} eigenvectors sit on fewer than "
            f"{SMALLEST_CLUSTER} rows each, most likely outliers, around training row "
            f"{', '.join(map(str, odd))} (from 0). {_any_of([*remedies, 'drop those rows'])}",
            stacklevel=6,
        )


def _natural_spread(n_rows: int, n_vectors: int) -> float:
    """Many coordinates of few rows are local by nature."""
    return n_rows / (_UNEVEN * (n_vectors + 1))


def _is_localised(vectors: Array, fewest: float) -> Array:
    # With α = 1 an outlier can weigh as much as all other rows, which then share one value.
    centred = vectors - vectors.mean(axis=0)
    return np.minimum(participation_ratio(vectors), participation_ratio(centred)) < fewest


def _has_wild_values(points: Points) -> bool:
    """Tell whether clipping would change much, which it does not if the rows are clipped."""
    if points.metric == "precomputed" or not isinstance(X := points.X, np.ndarray):
        return False
    mean = X.mean(axis=0)
    farthest = max((X.max(axis=0) - mean).max(), (mean - X.min(axis=0)).max())
    return farthest > (_CLIP + 1) * X.std(axis=0).max()


def _any_of(remedies: list[str]) -> str:
    text = ", or ".join(remedies)
    return f"{text[0].upper()}{text[1:]}."
