"""Gaussian weights on a fixed number of nearest neighbours."""

from functools import cached_property

import numpy as np
from scipy import sparse

from alpframe.geometry import Points
from alpframe.geometry.neighbors import BACKENDS, Neighbors, nearest, nearest_others
from alpframe.kernels.gaussian import GaussianKernel, profile_of
from alpframe.kernels.operator import Affinity, Operator, Smoothed
from alpframe.kernels.profiles import Profile
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_number
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array, Matrix

_REVERSE_SEARCH = 3  # how much farther a query looks for points that would count it a neighbour


@register("kernel", "knn")
class KnnKernel(GaussianKernel):
    """Gaussian weights on each point's nearest neighbours only.

    The kernel for large embeddings. It cannot see scales wider than a neighbourhood.

    Parameters
    ----------
    n_neighbors : int
        Points with a weight in each average. A training row is one of its own, unless left out.
    backend : {"auto", "exact", "pynndescent"}
        How the training rows' neighbours are found; "auto" is exact where that is quicker. New
        rows are always searched exactly.
    metric : str
        As in :class:`GaussianKernel`.
    """

    def __init__(
        self, *, n_neighbors: int = 30, backend: str = "auto", metric: str = "euclidean"
    ) -> None:
        self.n_neighbors = n_neighbors
        self.backend = backend
        self.metric = metric

    def check_params(self) -> None:
        super().check_params()
        check_number("n_neighbors", self.n_neighbors, at_least=2, whole=True)
        check_choice("backend", self.backend, BACKENDS)

    def bind(self, points: Points) -> Operator:
        return KnnOperator(points, profile_of(self), int(self.n_neighbors), self.backend)


class KnnOperator(Operator):
    """Averages over one neighbour graph, weighed anew at each scale."""

    def __init__(self, points: Points, profile: Profile, k: int, backend: str) -> None:
        super().__init__(points, profile)
        self.k = k
        self.backend = backend

    def widest_scale(self) -> float:
        # Wider levels would all repeat the same plain mean over the neighbours.
        reach = self._graph.squared[:, -1]
        if self.k >= len(self.points) - 1 or not reach.any():
            return super().widest_scale()
        return float(np.sqrt(np.median(reach[reach > 0])))

    def smooth(self, values: Array, sigma: float, leave_out: bool) -> Smoothed:
        found = self._graph if leave_out else self._others
        peak = self.profile.peak
        own_share = peak / (peak + self.profile.weigh(found.squared, sigma).sum(axis=1))
        return Smoothed(self._average(found, values, sigma), own_share)

    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        found = nearest(self.points, queries, self.k)
        return np.stack(
            [self._average(found, *level) for level in zip(values, sigmas, strict=True)]
        )

    def affinity(self, widths: Array) -> Affinity:
        squared, indices = self._others
        directed = self._matrix(
            self._weigh_scaled(squared, widths, widths[indices], False), indices
        )
        own = self.profile.peak * sparse.eye_array(len(widths), format="csr")
        return Affinity(directed.maximum(directed.T) + own, reach=squared[:, -1].copy())

    def affinity_sums(
        self,
        queries: Matrix,
        values: Array,
        query_widths: Array,
        widths: Array,
        reach: Array | None,
        relative: bool,
    ) -> Array:
        assert reach is not None
        out = np.empty((queries.shape[0], values.shape[1]))
        for block in blocks(len(out), 2**15):
            squared, indices = nearest(self.points, queries[block], _REVERSE_SEARCH * self.k)
            # As in the graph, an edge needs only one end to choose the other.
            farther = squared[:, self.k :]
            farther[farther > reach[indices[:, self.k :]] * (1 + 1e-9)] = np.inf
            weights = self._weigh_scaled(squared, query_widths[block], widths[indices], relative)
            out[block] = self._matrix(weights, indices) @ values
        return out

    @cached_property
    def _graph(self) -> Neighbors:
        return nearest_others(self.points, self.k, self.backend)

    @cached_property
    def _others(self) -> Neighbors:
        """The neighbours of a point that takes one of the places itself."""
        return Neighbors(*(np.ascontiguousarray(part[:, : self.k - 1]) for part in self._graph))

    def _average(self, found: Neighbors, values: Array, sigma: float) -> Array:
        weights = self.profile.weigh_relative(found.squared, sigma)
        return self._matrix(weights, found.indices) @ values / weights.sum(axis=1, keepdims=True)

    def _matrix(self, weights: Array, indices: Array) -> Matrix:
        index = np.int32 if 2 * weights.size < 2**31 else np.int64  # products are bound by memory
        starts = np.arange(0, weights.size + 1, weights.shape[1], dtype=index)
        entries = (weights.ravel(), indices.ravel().astype(index), starts)
        return sparse.csr_array(entries, shape=(len(weights), len(self.points)))
