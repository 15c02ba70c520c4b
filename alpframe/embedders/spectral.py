"""What diffusion maps and spectral clustering share: a random walk and its Nyström formula."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from alpframe.embedders.adaptive import SMALLEST_CLUSTER, LocalScales, adaptive_graph, adaptive_rows
from alpframe.embedders.bandwidth import RULES, choose_sigma
from alpframe.embedders.base import Embedder
from alpframe.embedders.diagnosis import (
    Spectrum,
    rests_on_few_rows,
    warn_if_barely_connected,
    warn_if_disconnected,
    warn_if_localised,
    without_localised,
)
from alpframe.embedders.walk import RandomWalk
from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import Neighborhoods, Nodes
from alpframe.geometry.neighbors import Neighbors, nearest
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.kernels.operator import with_ones
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

# The graph's memory and time grow with its edges, so a long table gets fewer neighbours, down to
# scanpy's default. Tight groups of rows may then take the coordinates, which halves the vote on
# UCI's letters (``experiments.sensitivity neighbours``), so such a graph is built again in full.
_MOST_EDGES, _FEWEST_NEIGHBORS = 1_500_000, 15
# The largest such group, in full neighbourhoods. With 15 neighbours, the letters have coordinates
# on 1.2 of them; tables that more neighbours do not help have none on fewer than 5.
_TIGHT_GROUP = 3
# A new row looks among this many times k for its reverse neighbours, the nodes that would choose
# it. That can miss some, so close to a node the node's own coordinates take over.
_REVERSE_SEARCH = 2
_GRAPH_SNAP_RADIUS = 0.1


class Coordinates(NamedTuple):
    """An embedding of the distinct rows: (coordinates,) and twice (nodes, coordinates)."""

    eigenvalues: Array
    embedding: Array
    preimage: Array
    """What one step of the walk turns into ``embedding``: that over its eigenvalues."""

    @classmethod
    def of_eigenvectors(cls, eigenvalues: Array, vectors: Array) -> "Coordinates":
        """Wrap multiples of eigenvectors. One whose eigenvalue rounds to zero extends as zero."""
        divisors = np.where(np.abs(eigenvalues) > 1e-13, eigenvalues, np.inf)
        return cls(eigenvalues, vectors, vectors / divisors)


class SpectralEmbedder(Embedder, ABC):
    """Coordinates that are multiples of a random walk's eigenvectors.

    The walk runs on the distinct rows, its nodes, which are the ``points_`` that the model keeps.
    ``nodes_`` holds their row numbers, and ``nystrom_values_``, (nodes, coordinates + 1), what a
    new row's affinities multiply: the last column gives their normalising sum.
    """

    kernel: Kernel | str | None
    sigma: float | str
    _adaptive_neighbors: int
    """How many neighbours "adaptive" takes if the kernel does not say; fewer on very many rows."""
    _one_sided: float
    """The weight of an edge that only one end chooses, beside a mutual one."""
    scales_: tuple[Array, ...] | None

    def check_params(self) -> None:
        resolve_kernel(self.kernel)
        check_number("sigma", self.sigma, above=0, also=RULES)
        super().check_params()

    def _embed(self, points: Points) -> tuple[Array, Points]:
        self.kernel_ = resolve_kernel(self.kernel)
        self.nodes_, node_of_row, counts = points.distinct
        self.node_of_row_: Array = node_of_row
        nodes = points.take(self.nodes_)
        if len(nodes) < 2:
            raise ValueError("All rows of X are equal, so there is nothing to embed. Check X.")
        if self.sigma == "adaptive":
            walk, found = self._adaptive_map(nodes, counts)
        else:
            walk = self._plain_walk(nodes, counts)
            found = self._coordinates(walk.spectrum, nodes, counts)
        self.eigenvalues_, coordinates, preimage = found
        self.eigensolver_ = walk.solver.method
        self.nystrom_values_ = np.multiply(
            with_ones(preimage), walk.column_factors[:, None], order="C"
        )
        self.pieces_ = walk.pieces[node_of_row]
        embedding = coordinates[node_of_row]
        self._diagnose(embedding, nodes)
        return embedding, nodes

    def _plain_walk(self, nodes: Points, counts: Array) -> RandomWalk:
        operator = self.kernel_.bind(nodes)
        operator.check_affinity_fits()
        with operator.fitting():
            self.sigma_: Any = choose_sigma(nodes, counts, self.sigma)
            affinity, self.reach_ = operator.affinity(_kernel_scale(self.sigma_))
        self.scales_ = None
        return RandomWalk(affinity, counts, self._density_exponent(), _locality(nodes))

    def _adaptive_map(self, nodes: Points, counts: Array) -> tuple[RandomWalk, Coordinates]:
        """Embed with as few neighbours as a long table can afford, unless that harms the map."""

        def coordinates(walk: RandomWalk) -> Coordinates:
            return self._coordinates(without_localised(walk.spectrum, len(nodes)), nodes, counts)

        full = self._neighbor_count(len(nodes))
        affordable = max(_MOST_EDGES // len(nodes), _FEWEST_NEIGHBORS)
        if affordable < full and not hasattr(self.kernel_, "n_neighbors"):
            walk, group = self._adaptive_walk(nodes, affordable), _TIGHT_GROUP * full
            if np.bincount(walk.pieces).min() >= group:
                found = coordinates(walk)
                if not rests_on_few_rows(found.embedding, group):
                    return walk, found
            del walk  # before the larger graph is built
        walk = self._adaptive_walk(nodes, full)
        return walk, coordinates(walk)

    def _adaptive_walk(self, nodes: Points, n_neighbors: int) -> RandomWalk:
        self.n_neighbors_ = n_neighbors
        backend = getattr(self.kernel_, "backend", "auto")
        affinity, scales = adaptive_graph(
            nodes, self.n_neighbors_, backend, self._one_sided, self.kernel_.bind(nodes).profile
        )
        self.scales_, self.reach_ = tuple(scales), scales.reach
        self.sigma_ = scales.sigmas(self.n_neighbors_)[self.node_of_row_]
        # Copies count once, like near-copies.
        return RandomWalk(affinity, np.ones(len(nodes)), self._density_exponent(), _locality(nodes))

    def _neighbor_count(self, n_nodes: int) -> int:
        """Return the adaptive graph's k: the kernel's if it has one, and else one that suits."""
        # Among few rows, a wider neighbourhood would take whole clusters for near-copies.
        local = min(n_nodes // self._pieces_expected() + 1, max(n_nodes // 4, 8))
        usual = min(self._adaptive_neighbors, local)
        return int(min(max(getattr(self.kernel_, "n_neighbors", usual), 3), n_nodes))

    @abstractmethod
    def _coordinates(self, spectrum: Spectrum, nodes: Points, counts: Array) -> Coordinates:
        """Embed the distinct rows, each of which occurs ``counts`` times."""

    def _density_exponent(self) -> float:
        return 0.0

    def _pieces_expected(self) -> int:
        return 1

    def _diagnose(self, embedding: Array, nodes: Points) -> None:
        sizes = np.bincount(self.pieces_)
        adapt = [] if self.sigma == "adaptive" else ["use sigma='adaptive'"]
        if len(sizes) <= self._pieces_expected():
            warn_if_localised(embedding, nodes, adapt)
            # Clusters need only the span of such eigenvectors.
            if adapt and self._pieces_expected() == 1 and self.eigensolver_ == "chebyshev":
                warn_if_barely_connected(self.eigenvalues_, ["raise sigma", *adapt])
            return
        remedies = []
        k = self.n_neighbors_ if self.scales_ else getattr(self.kernel_, "n_neighbors", len(nodes))
        if sizes.min() < k and adapt:  # so its rows have neighbours outside, which weigh nothing
            remedies += ["raise sigma", *adapt * int(sizes.min() < SMALLEST_CLUSTER)]
        if k <= (runner_up := np.sort(sizes)[-2]) + 1:
            widen = f"give the knn kernel n_neighbors={2 * runner_up + SMALLEST_CLUSTER}"
            remedies.append("raise sigma and " * bool(adapt) + widen)
        warn_if_disconnected(self.pieces_, self._pieces_expected(), remedies)

    def _needs_copy(self) -> bool:
        # The nodes are a copy. Only distances are tidied in place before that.
        return self.distance_metric() == "precomputed"

    def _kept_rows(self) -> Array:
        return self.nodes_

    def _training_points(self) -> Points:
        return self.points_.take(self.node_of_row_)

    def _snap_radius(self) -> float | None:
        if self.extender_ is not None:
            return super()._snap_radius()
        return None if self.reach_ is None else _GRAPH_SNAP_RADIUS

    def own_extension(self, X: Matrix) -> Array:
        """Apply ψ(x) = Σⱼ p(x, xⱼ) ψ(xⱼ) / λ, with p built as for the training rows."""
        nodes, _ = self._distinct_points()
        nystrom = self._plain_nystrom if self.scales_ is None else self._adaptive_nystrom
        parts = blocks(X.shape[0], 2**16)
        return np.concatenate([nystrom(nodes, nodes.prepare(X[part])) for part in parts])

    def _distinct_points(self) -> tuple[Points, Array]:
        return self.points_, self.nodes_

    def _plain_nystrom(self, nodes: Points, rows: Matrix) -> Array:
        sums = self.kernel_.bind(nodes).affinity_sums(
            rows, self.nystrom_values_, _kernel_scale(self.sigma_), self.reach_, relative=True
        )
        extended = sums[:, :-1] / sums[:, -1:]
        if self.snap_radius_ is None:
            return extended
        return self._snapped(extended, nearest(nodes, rows, 2))

    def _adaptive_nystrom(self, nodes: Points, rows: Matrix) -> Array:
        assert self.scales_ is not None
        scales, profile = LocalScales(*self.scales_), self.kernel_.bind(nodes).profile
        k, extended = self.n_neighbors_, np.empty((rows.shape[0], self.embedding_.shape[1]))
        searched = Nodes.one_each(nodes)

        def fill(batch: Neighborhoods) -> None:
            weights = adaptive_rows(searched, batch, k, self._one_sided, scales, profile)
            sums = batch.matrix(weights, len(nodes)) @ self.nystrom_values_
            found = Neighbors(batch.squared, batch.nodes)
            extended[batch.queries] = self._snapped(sums[:, :-1] / sums[:, -1:], found)

        for batch in searched.around(rows, _REVERSE_SEARCH * k):
            run_threaded(fill, batch.parts())
        return extended


def _locality(nodes: Points) -> Array | None:
    return None if nodes.index is None else nodes.index["labels"]


def _kernel_scale(sigma: float) -> float:
    """Convert the embedders' σ, of exp(−d²/2σ²), to the kernels', of exp(−d²/σ²)."""
    return np.sqrt(2) * np.clip(sigma, 1e-145, 1e145)
