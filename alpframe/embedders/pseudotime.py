"""Diffusion pseudotime: the distance from a root row in the coordinates λψ/(1 − λ).

Haghverdi, Büttner, Wolf, Buettner and Theis, "Diffusion pseudotime robustly reconstructs lineage
branching" (2016). Our own addition is that a few outliers do not set the scale.
"""

from typing import NamedTuple

import numpy as np

from alpframe.runtime.types import Array

_ONE = 1 - 1e-14  # an eigenvalue above this is one, but for rounding
# Rows that hang on by a thread lie 10 to 10⁶ times as far from the root as all the others, while on
# three real and simulated trajectories no row lies over 1.2 times as far as the one before it.
OUTLIER_JUMP = 2.0
_MOST_OUTLIERS = 0.15  # of the rows; a larger group beyond a jump is part of the data


class RootDistance(NamedTuple):
    """The scaled distance from one root."""

    origin: Array
    """The root's coordinates: (coordinates,)."""
    factors: Array
    """What turns each coordinate into λψ/(1 − λ)."""
    length: float
    """The distance of the farthest training row that is no outlier."""
    reaches_all: bool
    """Whether every training row is in the root's piece of the graph."""
    n_outliers: int

    def times(self, coordinates: Array) -> Array:
        """Return the pseudotime of rows in the root's piece: (rows,)."""
        times = np.linalg.norm((coordinates - self.origin) * self.factors, axis=1) / self.length
        return np.minimum(times, 1) if self.n_outliers else times


def root_distance(
    embedding: Array, eigenvalues: Array, t: float, pieces: Array, root: int, jump: float
) -> RootDistance:
    """Measure a map of coordinates λᵗψ, (rows, coordinates), from its row ``root``."""
    factors, is_reached = _accumulation_factors(eigenvalues, t), pieces == pieces[root]
    offsets = embedding[is_reached] - embedding[root]
    if not np.abs(offsets[:, factors > 0]).max(initial=0) > 1e-6 * embedding.std():
        raise ValueError(
            f"No coordinate varies within the piece of the graph that holds row {root}, so it "
            "has no pseudotime. Raise n_components, or embed that piece alone."
        )
    distances = np.sort(np.linalg.norm(offsets * factors, axis=1))
    n_outliers = _count_outliers(distances, jump)
    reaches_all = bool(is_reached.all())
    return RootDistance(
        embedding[root], factors, distances[-1 - n_outliers], reaches_all, n_outliers
    )


def _count_outliers(distances: Array, jump: float) -> int:
    """Count the few last of some sorted distances that lie beyond a jump."""
    tail = distances[-1 - int(_MOST_OUTLIERS * len(distances)) :]
    # Where most rows are copies of the root, the first step away from it is no jump.
    jumps = np.flatnonzero((tail[1:] / jump > tail[:-1]) & (tail[:-1] > 0))
    return len(tail) - 1 - int(jumps[0]) if len(jumps) else 0


def _accumulation_factors(eigenvalues: Array, t: float) -> Array:
    """Return the factors that turn coordinates λᵗψ into λψ/(1 − λ), the sum over all walks.

    A coordinate that only tells the graph's pieces apart gets zero.
    """
    is_used = (eigenvalues > 0) & (eigenvalues < _ONE) & (np.abs(eigenvalues) ** t > 1e-200)
    used = np.where(is_used, eigenvalues, 0.5)
    return np.where(is_used, used ** (1 - t) / (1 - used), 0)
