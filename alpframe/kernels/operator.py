"""What pyramids and embedders ask of a kernel once it is bound to training points."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from alpframe.geometry import Points
from alpframe.geometry.scales import diameter
from alpframe.kernels.profiles import Profile
from alpframe.runtime.types import Array, Matrix


class Smoothed(NamedTuple):
    """A weighted average at the training points, with each point's own part kept apart.

    ``others`` is (points, columns), and ``own_share``, the smoother's diagonal, (points,).
    The plain average is ``own_share * value + (1 - own_share) * others``.
    """

    others: Array
    own_share: Array


class Affinity(NamedTuple):
    """A symmetric matrix or linear operator of weights between the training points."""

    matrix: Matrix
    reach: Array | None = None
    """For a neighbour graph, each point's squared distance to its k-th neighbour: (points,)."""


class Operator(ABC):
    """A kernel on fixed points. Values have one row per point; queries are prepared rows.

    ``points.rows`` are the training rows, prepared alike, and ``points.squared(rows)`` gives
    squared distances to them. ``profile`` is a :class:`Profile`, such as
    ``Profile(kernel.profile)``. Pyramids call only :meth:`smooth` and :meth:`extend`; maps and
    ``nystrom`` call the affinities.
    """

    def __init__(self, points: Points, profile: Profile) -> None:
        self.points = points
        self.profile = profile

    def fitting(self) -> AbstractContextManager[None]:
        """Hold whatever makes many passes over the training points cheaper."""
        return nullcontext()

    def widest_scale(self) -> float:
        """Return the largest distance that the kernel sees."""
        return diameter(self.points)

    def check_affinity_fits(self) -> None:  # noqa: B027
        """Raise ``MemoryError`` now if :meth:`affinity` is sure to."""

    def weights(self, sigma: float) -> Smoothed:
        """Return the N × N matrix behind :meth:`smooth`."""
        return self.smooth(np.eye(len(self.points)), sigma, leave_out=False)

    @abstractmethod
    def smooth(self, values: Array, sigma: float, leave_out: bool) -> Smoothed:
        """Average ``values``, (points, columns), at the training points.

        With ``leave_out`` the caller will drop the own share, so a kernel with a fixed number of
        neighbours replaces the point by one more.
        """

    @abstractmethod
    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        """Average ``values[l]`` at scale ``sigmas[l]``, giving (levels, queries, columns).

        The points keep what is derived from ``values``, so it must not change between calls.
        """

    @abstractmethod
    def affinity(self, sigma: float) -> Affinity:
        """Return the weights between all points, not normalised: (points, points)."""

    @abstractmethod
    def affinity_sums(
        self, queries: Matrix, values: Array, sigma: float, reach: Array | None, relative: bool
    ) -> Array:
        """Multiply the rows that the affinity would have for new points by ``values``.

        ``reach`` is the affinity's. With ``relative`` each row of the result, (queries, columns),
        is only right up to a factor, and never underflows.
        """

    def _weigh(self, squared: Array, squared_sigma: Array | float, relative: bool = False) -> Array:
        with np.errstate(over="ignore"):
            scaled = np.minimum(squared / squared_sigma, 1e300)
        scaled[np.isinf(squared)] = np.inf
        return (self.profile.weigh_relative if relative else self.profile.weigh)(scaled, 1.0)


def scale_symmetrically(matrix: Matrix, factors: Array) -> Matrix:
    """Return diag(factors) · matrix · diag(factors), in place unless it is a linear operator."""
    if isinstance(matrix, LinearOperator):
        diagonal = aslinearoperator(sparse.diags_array(factors))
        return diagonal @ matrix @ diagonal
    if sparse.issparse(matrix):
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr)) * factors[matrix.indices]
        return matrix
    matrix *= factors
    matrix *= factors[:, None]
    return matrix


def with_ones(values: Array) -> Array:
    """Append a column of ones, whose weighted sum is the normalising constant."""
    return np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)
