"""The points and the kernel of a format 1 model, which predicts by the rules it was fitted under.

Only these classes know the rules. A refit makes new points and a new kernel, and so drops them.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from sklearn.utils.extmath import row_norms

from alpframe.geometry.distinct import Distinct
from alpframe.geometry.neighborhoods import Neighborhoods, Nodes, merged_nodes
from alpframe.geometry.neighbors import nearest
from alpframe.geometry.points import EVERY, Points
from alpframe.kernels.base import Kernel
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.knn import KnnOperator
from alpframe.kernels.multiscale import MultiscaleOperator
from alpframe.kernels.operator import Operator
from alpframe.runtime.threads import blocks, map_threaded
from alpframe.runtime.types import Array, Matrix


class Format1Points(Points):
    """Training rows whose distances, order and neighbours are computed as in format 1."""

    @property
    def is_scannable(self) -> bool:
        """Only the plain searches round as they did, and their rounding settles ties."""
        return False

    @cached_property
    def varying_columns(self) -> Array:
        """Constant columns take part in sorting the rows, and in the PCA tree."""
        return np.ones(self.X.shape[1], dtype=bool)

    @cached_property
    def distinct(self) -> Distinct:
        """Equal rows of precomputed distances stay apart."""
        if self.metric != "precomputed":
            return super().distinct
        rows = np.arange(len(self))
        return Distinct(rows, rows, np.ones_like(rows))

    @cached_property
    def _centre(self) -> Array:
        """Sparse rows are not centred."""
        return np.zeros(self.X.shape[1]) if self.is_sparse else super()._centre

    def _sparse_squared(self, rows: Matrix, to: slice) -> Array:
        """Close pairs are not measured again."""
        if self.metric == "manhattan":
            return super()._sparse_squared(rows, to)
        norms = row_norms(rows, squared=True)[:, None] + self._norms[to]
        others = self.rows if to == EVERY else self.rows[to]
        squared = norms - 2 * self._sparse_products(rows, others)
        squared[squared < 1e-14 * norms] = 0  # equal rows must be at distance zero
        return self.from_chords(squared)


class _FirstFound(Nodes):
    """Copies are not merged, and of equally distant rows those that the search lists first win."""

    def around(self, rows: Matrix, k: int) -> Iterator[Neighborhoods]:
        squared, indices = nearest(self.points, rows, k)
        ones = np.ones(squared.shape)
        yield Neighborhoods(np.arange(len(ones)), squared, indices, ones, ones)

    def narrowed(self, batch: Neighborhoods, k: int) -> Neighborhoods:
        return batch._replace(shares=batch.shares * (np.arange(batch.shares.shape[1]) < k))

    def least_error(self, rows: Matrix, k: int, squared_errors: Array) -> Array:
        return self.means(rows, k, squared_errors).argmin(axis=1)


merged_nodes.register(Format1Points, _FirstFound.one_each)


class Format1Kernel(Kernel):
    """A fitted ``kernel``. ``sigmas``, (points,), are an embedder's with ``sigma="adaptive"``."""

    def __init__(self, *, kernel: Kernel, sigmas: Array | None) -> None:
        self.kernel = kernel
        self.sigmas = sigmas

    def profile(self, r: Array) -> Array:
        return self.kernel.profile(r)

    def bind(self, points: Points) -> Operator:
        today = self.kernel.bind(points)
        if isinstance(today, KnnOperator):
            return _Knn(today, self.sigmas)
        if self.sigmas is not None:
            return _LocallyScaled(today, self.sigmas)
        if isinstance(today, MultiscaleOperator):
            return _PcaTreeOnly(points, today.cell_size)
        return today


class _PcaTreeOnly(MultiscaleOperator):
    def _needs_k_means_tree(self, sigma: float) -> bool:
        return False


class _Knn(KnnOperator):
    """A new row is joined to its first k, and to all of its first 3k that would choose it."""

    def __init__(self, today: KnnOperator, sigmas: Array | None) -> None:
        super().__init__(today.points, today.profile, today.k, today.backend)
        self._sigmas = sigmas

    def affinity_sums(
        self, queries: Matrix, values: Array, sigma: float, reach: Array | None, relative: bool
    ) -> Array:
        assert reach is not None

        def sums(rows: Matrix) -> Array:
            [batch] = self._nodes.around(rows, 3 * self.k)
            farther = batch.squared[:, self.k :]
            farther[farther > reach[batch.nodes[:, self.k :]] * (1 + 1e-9)] = np.inf
            if self._sigmas is None:
                scales: Array | float = sigma * sigma
            else:
                scales = _local_scales(self.points, rows, self._sigmas[batch.nodes])
            return batch.matrix(self._weigh(batch.squared, scales, relative), len(values)) @ values

        return np.concatenate([sums(queries[block]) for block in blocks(queries.shape[0], 2**15)])


class _LocallyScaled(ExactOperator):
    def __init__(self, today: Operator, sigmas: Array) -> None:
        super().__init__(today.points, today.profile)
        self._sigmas = sigmas

    def affinity_sums(
        self, queries: Matrix, values: Array, sigma: float, reach: Array | None, relative: bool
    ) -> Array:
        def sums(block: slice) -> Array:
            scales = _local_scales(self.points, queries[block], self._sigmas)
            return self._weigh(self.points.squared(queries[block]), scales, relative) @ values

        row_blocks = self.points.row_blocks(queries.shape[0], 64)
        return np.concatenate(list(map_threaded(sums, row_blocks)))


def _local_scales(points: Points, rows: Matrix, sigmas: Array) -> Array:
    """Return 2σᵢσⱼ, where a new row's σᵢ makes its 30th nearest point weigh e⁻¹⁰."""
    own = np.sqrt(np.maximum(nearest(points, rows, 30).squared[:, -1:], 1e-280) / 20)
    return 2 * np.minimum(own, 1e145) * np.clip(sigmas, 1e-145, 1e145)
