"""Gaussian weights on a fixed number of nearest neighbours."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike
from alpframe.geometry.neighborhoods import Neighborhoods, Nodes, by_query, merged_nodes
from alpframe.geometry.neighbors import BACKENDS
from alpframe.kernels.base import profile_of
from alpframe.kernels.gaussian import GaussianKernel
from alpframe.kernels.operator import Affinity, Operator, Smoothed
from alpframe.kernels.profiles import Profile
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_number
from alpframe.runtime.rounding import TIE
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array, Matrix

# A query looks among this many times k for its reverse neighbours, the points that would choose it.
_REVERSE_SEARCH = 3  # stored models need it as it is


@register("kernel", "knn")
class KnnKernel(GaussianKernel):
    """Gaussian weights on each point's nearest neighbours only.

    The kernel for large embeddings. It cannot see scales wider than a neighbourhood.

    Parameters
    ----------
    n_neighbors : int
        Points with a weight in each average. A training row is one of its own, unless left out.
        Points at the same distance share the last places. A row takes one place, whatever its
        sample weight.
    backend : {"auto", "exact", "pynndescent"}
        How the training rows' neighbours are found; "auto" is exact where that is quicker, and
        else builds an approximate index, which also serves new rows. "pynndescent" takes a few
        seconds to start, runs on one thread and leaves no index, so new rows are searched exactly.
    metric : str or callable
        As in :class:`GaussianKernel`.
    """

    def __init__(
        self, *, n_neighbors: int = 30, backend: str = "auto", metric: MetricLike = "euclidean"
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
        reach = _reach(self._graph)
        if self.k >= len(self.points) - 1 or not reach.any():
            return super().widest_scale()
        return float(np.sqrt(np.median(reach[reach > 0])))

    def smooth(self, values: Array, sigma: float, leave_out: bool) -> Smoothed:
        batches, peak = self._graph if leave_out else self._others, self.profile.peak
        masses = [
            np.einsum("ij,ij,ij->i", self.profile.weigh(b.squared, sigma), b.shares, b.counts)
            for b in batches
        ]
        own_share = peak / (peak + by_query(batches, masses))
        return Smoothed(
            self._average(batches, self._nodes.totals(values), sigma, values), own_share
        )

    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        out = np.empty((len(sigmas), queries.shape[0], values.shape[2]))
        totals = self.points.remember("totals", lambda: [*map(self._nodes.totals, values)], values)
        for batch in self._nodes.around(queries, self.k):
            for level, sigma in enumerate(sigmas):
                out[level, batch.queries] = self._average([batch], totals[level], sigma)
        return out

    def affinity(self, sigma: float) -> Affinity:
        size = len(self.points)
        own = self.profile.peak * sparse.eye_array(size, format="csr")
        if size == 1:
            return Affinity(own, reach=np.zeros(1))
        batches = list(Nodes.one_each(self.points).around_own(self.k - 1, backend=self.backend))
        parts = [b.matrix(b.shares * self._weigh(b.squared, sigma * sigma), size) for b in batches]
        directed = by_query(batches, parts)
        return Affinity(directed.maximum(directed.T) + own, _reach(batches))

    def affinity_sums(
        self, queries: Matrix, values: Array, sigma: float, reach: Array | None, relative: bool
    ) -> Array:
        assert reach is not None
        nodes, out = Nodes.one_each(self.points), np.empty((queries.shape[0], values.shape[1]))
        for block in blocks(len(out), 2**15):
            for batch in nodes.around(queries[block], _REVERSE_SEARCH * self.k):
                edges = batch._replace(shares=self._edge_shares(nodes, batch, reach))
                weights = self._weigh(edges.masked_squared(), sigma * sigma, relative)
                weights *= edges.shares
                out[block][batch.queries] = batch.matrix(weights, len(values)) @ values
        return out

    @cached_property
    def _nodes(self) -> Nodes:
        return merged_nodes(self.points)

    @cached_property
    def _graph(self) -> list[Neighborhoods]:
        return list(self._nodes.around_own(self.k, backend=self.backend))

    @cached_property
    def _others(self) -> list[Neighborhoods]:
        """The neighbours of a point that takes one of the places itself."""
        return [self._nodes.narrowed(batch, self.k - 1) for batch in self._graph]

    def _average(
        self, batches: list[Neighborhoods], totals: Array, sigma: float, own: Array | None = None
    ) -> Array:
        weigh = partial(self.profile.weigh_relative, sigma=sigma)
        return self._nodes.average(batches, totals, weigh, own)

    def _edge_shares(self, nodes: Nodes, batch: Neighborhoods, reach: Array) -> Array:
        """Return the strength of each edge, which as in the graph needs only one end to choose."""
        limits = reach[batch.nodes]
        theirs = (batch.squared <= limits * (1 + TIE)) * np.sign(batch.shares)
        ours = nodes.narrowed(batch, self.k).shares
        is_last = (theirs > ours) & (batch.squared >= limits * (1 - TIE))
        if is_last.any():
            # The query gets what the node's farthest neighbours got.
            tied, where = np.unique(batch.nodes[is_last], return_inverse=True)
            batches = list(nodes.around_own(self.k - 1, tied))
            last = [np.min(b.shares, axis=1, where=b.shares > 0, initial=1) for b in batches]
            theirs[is_last] = by_query(batches, last)[where]
        return np.maximum(ours, theirs)


def _reach(batches: list[Neighborhoods]) -> Array:
    """Return each query's squared distance to its farthest neighbour."""
    farthest = [np.max(b.squared, axis=1, where=b.shares > 0, initial=0) for b in batches]
    return by_query(batches, farthest)
