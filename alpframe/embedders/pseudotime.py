"""Diffusion pseudotime, after Haghverdi, Büttner, Wolf, Buettner and Theis (2016)."""

import numpy as np

from alpframe.runtime.types import Array

_ONE = 1 - 1e-14


def summed_over_time(eigenvalues: Array, t: float) -> Array:
    """Return the factors that turn coordinates λᵗψ into λψ/(1 − λ), the sum over all walks.

    A coordinate that only tells the graph's pieces apart gets zero.
    """
    is_used = (eigenvalues > 0) & (eigenvalues < _ONE) & (np.abs(eigenvalues) ** t > 1e-200)
    used = np.where(is_used, eigenvalues, 0.5)
    return np.where(is_used, used ** (1 - t) / (1 - used), 0)


def pieces_of(embedding: Array, eigenvalues: Array) -> Array:
    """Read each row's piece off the coordinates that are constant on pieces."""
    contrasts = np.column_stack([np.zeros(len(embedding)), embedding[:, eigenvalues >= _ONE]])
    return np.unique(contrasts, axis=0, return_inverse=True)[1].ravel()
