"""What diffusion maps and spectral clustering share: a random walk and its Nyström formula."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from alpframe.embedders.bandwidth import RULES, adaptive_sigmas, choose_sigma
from alpframe.embedders.base import Embedder
from alpframe.embedders.diagnosis import warn_if_disconnected, warn_if_localised
from alpframe.embedders.walk import RandomWalk
from alpframe.extenders import NystromExtender
from alpframe.geometry import Points
from alpframe.geometry.distinct import distinct_rows
from alpframe.geometry.neighbors import nearest
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.kernels.operator import with_ones
from alpframe.runtime.params import check_number
from alpframe.runtime.types import Array, Matrix


class Coordinates(NamedTuple):
    """An embedding of the distinct rows."""

    eigenvalues: Array
    values: Array
    preimage: Array
    """What one step of the walk turns into ``values``, at training rows and at new ones."""

    @classmethod
    def of_eigenvectors(cls, eigenvalues: Array, vectors: Array) -> "Coordinates":
        """Wrap multiples of eigenvectors. One whose eigenvalue rounds to zero extends as zero."""
        divisors = np.where(np.abs(eigenvalues) > 1e-13, eigenvalues, np.inf)
        return cls(eigenvalues, vectors, vectors / divisors)


class SpectralEmbedder(Embedder, ABC):
    """Coordinates that are multiples of a random walk's eigenvectors.

    The walk runs on the distinct rows, each weighted by how often it occurs.
    """

    kernel: Kernel | str | None
    sigma: float | str

    def check_params(self) -> None:
        resolve_kernel(self.kernel)
        check_number("sigma", self.sigma, above=0, also=RULES)
        super().check_params()

    def _embed(self, points: Points) -> Array:
        self.kernel_ = resolve_kernel(self.kernel)
        distinct = distinct_rows(points)
        self.nodes_ = distinct.rows
        nodes = points.take(self.nodes_)
        if len(nodes) < 2:
            raise ValueError("All rows of X are equal, so there is nothing to embed. Check X.")
        operator = self.kernel_.bind(nodes)
        operator.check_affinity_fits()
        with operator.fitting():
            sigma = choose_sigma(nodes, distinct.counts, self.sigma)
            affinity, self.reach_ = operator.affinity(_widths(sigma, len(nodes)))
        self.sigma_ = sigma[distinct.inverse] if isinstance(sigma, np.ndarray) else sigma
        walk = RandomWalk(affinity, distinct.counts, self._density_exponent())
        self.eigenvalues_, coordinates, preimage = self._coordinates(walk, nodes, distinct.counts)
        self.nystrom_values_ = with_ones(preimage) * walk.attraction[:, None]
        warn_if_disconnected(walk.pieces[distinct.inverse], self._pieces_expected())
        if walk.n_pieces <= self._pieces_expected():
            per_row = walk.stationary / distinct.counts
            warn_if_localised(coordinates[distinct.inverse], per_row[distinct.inverse])
        return coordinates[distinct.inverse]

    @abstractmethod
    def _coordinates(self, walk: RandomWalk, nodes: Points, counts: Array) -> Coordinates:
        """Embed the distinct rows, each of which occurs ``counts`` times."""

    def _density_exponent(self) -> float:
        return 0.0

    def _pieces_expected(self) -> int:
        return 1

    def _new_extender(self) -> Any:
        extender = None if self.extender is None else super()._new_extender()
        return None if isinstance(extender, NystromExtender) else extender

    def _extend(self, X: Matrix) -> Array:
        if self.extender_ is not None:
            return super()._extend(X)
        nodes = self.points_.remember("nodes", lambda: self.points_.take(self.nodes_))
        return self._nystrom(nodes, nodes.prepare(X))

    def _nystrom(self, nodes: Points, rows: Matrix) -> Array:
        """Apply ψ(x) = Σⱼ p(x, xⱼ) ψ(xⱼ) / λ, with p built as for the training rows."""
        own = new = self.sigma_
        if isinstance(own, np.ndarray):
            own, new = own[self.nodes_], adaptive_sigmas(nodes, rows)
        sums = self.kernel_.bind(nodes).affinity_sums(
            rows,
            self.nystrom_values_,
            _widths(new, rows.shape[0]),
            _widths(own, len(nodes)),
            self.reach_,
            relative=True,
        )
        extended = sums[:, :-1] / sums[:, -1:]
        if self.reach_ is not None:
            # A search around a training row can miss a distant point that has it as a neighbour.
            # Its full row is the graph's, for which the formula gives its own coordinates.
            squared, twins = (part[:, 0] for part in nearest(nodes, rows, 1))
            extended[squared == 0] = self.embedding_[self.nodes_[twins[squared == 0]]]
        return extended


def _widths(sigma: float | Array, count: int) -> Array:
    # Kernels weigh by exp(−d²/w²), and embedders by exp(−d²/2σ²).
    return np.sqrt(2) * np.broadcast_to(np.clip(sigma, 1e-145, 1e145), count)
