"""Diffusion pseudotime, after Haghverdi, Büttner, Wolf, Buettner and Theis (2016)."""

from typing import NamedTuple

import numpy as np

from alpframe.runtime.types import Array

_ONE = 1 - 1e-14
# A few rows that hang on by a thread lie 10 to 10⁶ times as far from the root as all the others,
# while along a trajectory each row lies a few per cent beyond the last.
OUTLIER_JUMP, _MOST_STRAYS = 2.0, 0.15


class Timeline(NamedTuple):
    """The scaled distance from one root."""

    origin: Array
    """The root's coordinates: (coordinates,)."""
    factors: Array
    """What turns each coordinate into λψ/(1 − λ)."""
    length: float
    """The distance of the farthest training row that is no stray."""
    reaches_all: bool
    """Whether every training row is in the root's connected component."""
    n_strays: int

    def times(self, coordinates: Array) -> Array:
        """Return the pseudotime of rows in the root's component: (rows,)."""
        times = np.linalg.norm((coordinates - self.origin) * self.factors, axis=1) / self.length
        return np.minimum(times, 1) if self.n_strays else times


def timeline(
    embedding: Array, eigenvalues: Array, t: float, components: Array, root: int, jump: float
) -> Timeline:
    """Measure a map of coordinates λᵗψ, (rows, coordinates), from its row ``root``."""
    factors, is_reached = _summed_over_time(eigenvalues, t), components == components[root]
    offsets = embedding[is_reached] - embedding[root]
    if not np.abs(offsets[:, factors > 0]).max(initial=0) > 1e-6 * embedding.std():
        raise ValueError(
            f"No coordinate varies within the piece of the graph that holds row {root}, so it "
            "has no pseudotime. Raise n_components, or embed that piece alone."
        )
    distances = np.sort(np.linalg.norm(offsets * factors, axis=1))
    n_strays = _count_strays(distances, jump)
    reaches_all = bool(is_reached.all())
    return Timeline(embedding[root], factors, distances[-1 - n_strays], reaches_all, n_strays)


def _count_strays(distances: Array, jump: float) -> int:
    """Count the few last of some sorted distances that lie beyond a jump."""
    tail = distances[-1 - int(_MOST_STRAYS * len(distances)) :]
    # Where most rows are copies of the root, the first step away from it is no jump.
    jumps = np.flatnonzero((tail[1:] / jump > tail[:-1]) & (tail[:-1] > 0))
    return len(tail) - 1 - int(jumps[0]) if len(jumps) else 0


def _summed_over_time(eigenvalues: Array, t: float) -> Array:
    """Return the factors that turn coordinates λᵗψ into λψ/(1 − λ), the sum over all walks.

    A coordinate that only tells the graph's components apart gets zero.
    """
    is_used = (eigenvalues > 0) & (eigenvalues < _ONE) & (np.abs(eigenvalues) ** t > 1e-200)
    used = np.where(is_used, eigenvalues, 0.5)
    return np.where(is_used, used ** (1 - t) / (1 - used), 0)
