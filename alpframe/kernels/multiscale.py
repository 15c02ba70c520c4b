"""The Gaussian kernel with the down-sampling step of an image pyramid.

That step is from Burt and Adelson, "The Laplacian pyramid as a compact image code" (1983). Here a
level sums over the nodes of a PCA tree that are small beside σ, or, where the data fill so many
dimensions that too many of those are near each query, over a k-means tree.
"""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.k_means_tree import ROWS_PER_CLUSTER, Layer, build_layers
from alpframe.geometry.pca_tree import PcaTree, build_pca_tree, cut_at, home_nodes
from alpframe.geometry.points import densify
from alpframe.kernels.base import Kernel, profile_of
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.gaussian import GaussianKernel, GaussianOperator
from alpframe.kernels.k_means_tree_sums import layer_totals, sum_layers
from alpframe.kernels.landmarks import low_rank_affinity
from alpframe.kernels.operator import Affinity, Operator, Smoothed, with_ones
from alpframe.kernels.pca_tree_sums import Sources, count_near, sum_groups
from alpframe.kernels.profiles import GAUSSIAN, rate_of
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

# These decide which points a level merges, so stored models need them as they are.
_USUAL_CELL_SIZE, _USUAL_OPENED = 0.4, 32  # the tests hold the error within 5 % of the exact one
_FEWEST_OPENED = 8  # clusters of the k-means tree, however coarse the setting
_USUAL_CUTOFF = 7  # weights below e⁻⁷·cell_size² of the nearest node's are dropped
_GROUP_ROWS = 64  # queries that share one search of the PCA tree
# A level takes the quicker tree, judged by the nodes near a sample of the groups.
_SAMPLED_GROUPS = 16
_FEW_FEATURES = 3  # so few dimensions hold few nodes near a query, whatever the data
_CHEAP_FEATURES = 12
_NODES_PER_ROW = 5, 1.5  # that cost as much as a row of the k-means tree: up to there, and beyond

_DENSE_AFFINITY_ROWS = 5000  # up to here the exact matrix takes at most 200 MB
_FEW_QUERIES = 1000  # for so few, a level's totals are kept between calls; it moves only the time


@register("kernel", "multiscale")
class MultiscaleKernel(Kernel):
    """Gaussian weights on groups of points whose size follows σ: the kernel for very many rows.

    At each level nearby points merge into the nodes of a tree, and each average visits only the
    nodes around it. Where the data fill so many dimensions that few points merge, it visits the
    points of the nearest k-means clusters, and takes the others whole. A level takes about O(N)
    time either way. Distances are Euclidean.

    Parameters
    ----------
    cell_size : float
        The accuracy setting: points merge within this times σ of their node's centre, or else
        about 2,000 × (0.4 / cell_size)² are visited. Smaller is more exact and slower, and 0 merges
        only equal rows.
    """

    compiled_profile = GAUSSIAN

    def __init__(self, *, cell_size: float = 0.4) -> None:
        self.cell_size = cell_size

    def profile(self, r: Array) -> Array:
        """Return exp(−r²)."""
        return np.exp(-np.square(r))

    def check_params(self) -> None:
        check_number("cell_size", self.cell_size, at_least=0, at_most=1)
        if profile_of(self) is not GAUSSIAN or self.metric != "euclidean":
            raise ValueError(
                "The multiscale kernel is Gaussian and Euclidean only. "
                "For another profile or metric, subclass Kernel or KnnKernel."
            )

    def bind(self, points: Points) -> Operator:
        if len(points) <= _GROUP_ROWS:  # one group visits every node, so merging saves nothing
            return GaussianOperator(points, GAUSSIAN)
        return MultiscaleOperator(points, float(self.cell_size))

    def for_many_columns(self) -> Kernel:
        """Return the exact kernel, which takes all columns in one matrix product."""
        return GaussianKernel()


class MultiscaleOperator(ExactOperator):
    """Replaces the exact operator's passes over all pairs by passes over nearby nodes."""

    def __init__(self, points: Points, cell_size: float) -> None:
        super().__init__(points, GAUSSIAN)
        self.cell_size = cell_size
        refinement = (_USUAL_CELL_SIZE / max(cell_size, 1e-6)) ** 2
        self.n_opened = max(round(_USUAL_OPENED * refinement), _FEWEST_OPENED)

    def fitting(self) -> AbstractContextManager[None]:
        return nullcontext()

    def smooth(self, values: Array, sigma: float, leave_out: bool) -> Smoothed:
        tree = self._tree
        values = with_ones(values[tree.order])
        sums = np.empty((len(values), values.shape[1] + 1))
        sums[tree.order] = self._sums(
            self._totals(values, sigma), sigma, tree.rows, self._groups, values
        )
        totals, factors = sums[:, -2], sums[:, -1]
        return Smoothed(sums[:, :-2] / totals[:, None], 1 / (1 + totals * factors))

    def extend(self, queries: Matrix, values: Array, sigmas: Array) -> Array:
        queries = self._varying_part(queries)
        homes = home_nodes(self._tree, queries, _GROUP_ROWS)
        order = np.argsort(self._tree.starts[homes], kind="stable")
        rows, groups = queries[order], _groups_of(homes[order])
        out = np.empty((len(sigmas), len(rows), values.shape[2]))
        # A large batch repays merging the values, and spares the memory of keeping them.
        is_small = len(rows) <= _FEW_QUERIES
        kept: dict[Any, Any] = self.points.remember("merged", dict, values) if is_small else {}
        for index, sigma in enumerate(sigmas):
            merged = kept.get(key := (index, sigma, self.cell_size))
            if merged is None:
                merged = self._totals(with_ones(values[index][self._tree.order]), sigma)
            if is_small:
                kept[key] = merged
            sums = self._sums(merged, sigma, rows, groups)
            out[index, order] = sums[:, :-2] / sums[:, -2:-1]
        return out

    def check_affinity_fits(self) -> None:
        """Nothing is sure before σ is known."""

    def affinity(self, sigma: float) -> Affinity:
        if len(self.points) > _DENSE_AFFINITY_ROWS:
            centres = cut_at(self._tree, 0.5 * self.cell_size * sigma).centres
            matrix = low_rank_affinity(self._varying_part(self.points.rows), centres, sigma)
            if matrix is not None:
                return Affinity(matrix)
        super().check_affinity_fits()
        return super().affinity(sigma)

    @property
    def _tree(self) -> PcaTree:
        return self.points.remember(
            "tree", lambda: build_pca_tree(self._varying_part(self.points.rows))
        )

    def _varying_part(self, rows: Matrix) -> Array:
        """Drop constant columns: they change no weight, but would change how splits round."""
        varies = self.points.varying_columns
        if varies.all() or not varies.any():
            return densify(rows)
        return np.ascontiguousarray(densify(rows[:, varies]))

    @cached_property
    def _groups(self) -> tuple[Array, Array]:
        """The tree's own rows, grouped by the largest nodes that are small enough."""
        tree = self._tree
        sizes = tree.stops - tree.starts
        is_split = (sizes > _GROUP_ROWS) & (tree.first_child > 0)
        children = tree.first_child[is_split]
        nodes = np.concatenate([[0], children, children + 1])
        nodes = nodes[~is_split[nodes]]
        nodes = nodes[np.argsort(tree.starts[nodes])]
        return _groups_of(np.repeat(nodes, sizes[nodes]))

    def _sources(self, values: Array, sigma: float) -> Sources:
        nodes = cut_at(self._tree, self.cell_size * sigma)
        totals = np.ascontiguousarray(np.add.reduceat(values, nodes.starts[:-1]))
        # The tail that is dropped shrinks as fast as the error of merging does.
        cutoff = _USUAL_CUTOFF - 2 * math.log(max(self.cell_size, 1e-20))
        return Sources(nodes, totals, rate_of(sigma), cutoff)

    @property
    def _k_means_tree(self) -> list[Layer]:
        return self.points.remember("k-means tree", lambda: build_layers(self._tree))

    def _totals(self, values: Array, sigma: float) -> Sources | list[Array]:
        """Sum values, in the PCA tree's order, over this scale's nodes or the k-means tree's."""
        if self.points.remember(
            ("which tree", self.cell_size, sigma), lambda: self._needs_k_means_tree(sigma)
        ):
            return layer_totals(self._k_means_tree, values)
        return self._sources(values, sigma)

    def _sums(
        self,
        merged: Sources | list[Array],
        sigma: float,
        rows: Array,
        groups: tuple[Array, Array],
        own_values: Array | None = None,
    ) -> Array:
        """Return the weighted sums around rows, which with ``own_values`` are the tree's own."""
        if not isinstance(merged, Sources):
            return sum_layers(
                self._k_means_tree, merged, rate_of(sigma), self.n_opened, rows, own_values
            )
        tree, sources, (bounds, homes) = self._tree, merged, groups
        out = np.empty((len(rows), sources.totals.shape[1] + 1))
        own = sources.totals[:0] if own_values is None else own_values

        def fill(block: slice) -> None:
            edges = bounds[block.start : block.stop + 1]
            sum_groups(tree, sources, rows, edges, homes[block], own, out)

        run_threaded(fill, blocks(len(homes), min(max(len(homes) // 16, 8), 256)))
        return out

    def _needs_k_means_tree(self, sigma: float) -> bool:
        """Tell whether an average would take longer through the PCA tree than the k-means tree."""
        tree = self._tree
        n_rows, n_features = tree.rows.shape
        most = _NODES_PER_ROW[n_features > _CHEAP_FEATURES] * self.n_opened * ROWS_PER_CLUSTER
        if n_rows <= most or n_features <= _FEW_FEATURES:
            return False
        sources, (bounds, homes) = self._sources(np.ones((n_rows, 1)), sigma), self._groups
        sampled_rows = (np.arange(_SAMPLED_GROUPS) + 0.5) * n_rows / _SAMPLED_GROUPS
        groups = np.searchsorted(bounds, sampled_rows) - 1
        counts = [count_near(tree, sources, bounds[g], bounds[g + 1], homes[g]) for g in groups]
        return bool(np.mean(counts) > most)


def _groups_of(homes: Array) -> tuple[Array, Array]:
    """Return the bounds of the runs of equal homes, and each run's home."""
    starts = np.flatnonzero(np.diff(homes, prepend=-1))
    return np.append(starts, len(homes)), homes[starts]
