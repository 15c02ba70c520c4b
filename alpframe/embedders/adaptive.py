"""``sigma="adaptive"``: a k-nearest-neighbour graph with a bandwidth for each row.

This is local scaling (Zelnik-Manor and Perona, 2004), changed so that no small group of rows can
keep to itself. As in UMAP (McInnes, Healy and Melville, 2018), distances count from where the
nearest neighbour lies, and every row's weights have the same sum, so an outlier is tied to the
rest as firmly as any other row. Our own additions are that a row spends next to nothing on itself
and its near-copies, and that mutual neighbours weigh more.

Distances and weights are (rows, neighbours), nearest first. docs/maps.md gives the formulas.
"""

from typing import NamedTuple

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import Neighborhoods, Nodes, by_query
from alpframe.kernels.profiles import Profile
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

SMALLEST_CLUSTER = 10
"""Fewer rows than this are odd rows, not a cluster."""

# Any one of these can move over the range beside it, and the accuracy of a vote on five real maps,
# and the order along a Swiss roll, change by under 0.005. Stored models need them as they are.
_NEAR_COPY = 0.2  # of the squared distance at which the nearest neighbour is expected; 0.1 to 0.4
_DECAY = 3  # the Gaussian's exponent at the farthest neighbour; 1.5 to 5
_NARROW_NEIGHBORS = 20  # neighbours; more than these may reach across a fold of a manifold
_EXTRA_PER_NEIGHBOR, _MOST_EXTRA = 0.55, 7  # so the exponent grows by up to this; 0 to 10
_CLEAN_POWER = 4  # how soon noise cancels that growth; 2 to 8

_SLACK = 1e-6  # so that neighbours that are all equally far keep their weight
_FAINTEST = 1e-7  # the eigensolver's residual, below which an edge joins nothing


class LocalScales(NamedTuple):
    """What sets each row's weights on others: three arrays of shape (rows,)."""

    reach: Array
    """The squared distance to its farthest neighbour."""
    rho: Array
    """The share of that at which its nearest neighbour is to be expected."""
    total: Array
    """The sum of its weights before they are normalised."""

    def sigmas(self, k: int) -> Array:
        """Return the σ of exp(−d²/2σ²) for neighbourhoods of ``k`` rows."""
        return np.sqrt(self.reach / (2 * _decay(k, self.rho)))

    def take(self, rows: Array) -> "LocalScales":
        """Return the scales of some rows."""
        return LocalScales(*(part[rows] for part in self))


def adaptive_graph(
    points: Points, k: int, backend: str, one_sided: float, profile: Profile
) -> tuple[Matrix, LocalScales]:
    """Return the symmetric affinity between points that each choose ``k``, themselves counted.

    ``one_sided`` weighs an edge that only one end chooses: those are the shortcuts and the hubs.
    """
    scales = LocalScales(*np.empty((3, len(points))))

    def choose(batch: Neighborhoods) -> Neighborhoods:
        def fill(block: slice) -> None:
            squared = np.pad(batch.squared[block], [(0, 0), (1, 0)])
            shares = np.pad(batch.shares[block], [(0, 0), (1, 0)], constant_values=1)
            weights, found = _directed_weights(squared, shares, k, profile)
            batch.shares[block] = weights[:, 1:]  # in place, as the graph may take gigabytes
            for whole, part in zip(scales, found, strict=True):
                whole[batch.queries[block]] = part

        run_threaded(fill, blocks(len(batch.queries), 2**16 // batch.shares.shape[1]))
        return batch

    batches = list(map(choose, Nodes.one_each(points).around_own(k - 1, backend=backend)))
    out = by_query(batches, [batch.matrix(batch.shares, len(points)) for batch in batches]).tocsr()
    del batches
    out.eliminate_zeros()
    out.sort_indices()
    return _symmetrised(out, out.T.tocsr(), one_sided), scales


def adaptive_rows(
    nodes: Nodes,
    batch: Neighborhoods,
    k: int,
    one_sided: float,
    scales: LocalScales,
    profile: Profile,
) -> Array:
    """Return the affinity of new rows to the points around them, of which they choose ``k``."""
    out = _directed_weights(batch.squared, nodes.narrowed(batch, k).shares, k, profile)[0]
    reach, rho, total = scales.take(batch.nodes)
    back = batch.shares * _weights(batch.squared, reach, rho, k, profile) / total
    return _symmetrised(out, _pruned(back), one_sided)


def _symmetrised(out: Matrix, back: Matrix, one_sided: float) -> Matrix:
    """Symmetrise: the geometric mean of both directions, plus a share of their sum."""
    return one_sided * (out + back) + (out * back) ** 0.5


def _directed_weights(
    squared: Array, shares: Array, k: int, profile: Profile
) -> tuple[Array, LocalScales]:
    """Return each row's normalised weights on its neighbours."""
    reach = np.maximum(squared[:, k - 1 : k], 1e-290)
    # Distance grows as a power of a neighbour's rank. Following that law back from two far
    # neighbours tells where the nearest should be, whatever near-copies lie closer.
    anchor = min(SMALLEST_CLUSTER, max(2 * k // 3, 2))
    power = np.log(k / 2) / np.log(k / anchor) if k > anchor else 1.0
    rho = (squared[:, anchor - 1 : anchor] / reach) ** power
    weights = shares * _weights(squared, reach, rho, k, profile)
    total = weights.sum(axis=1, keepdims=True)
    return _pruned(weights / total), LocalScales(reach[:, 0], rho[:, 0], total[:, 0])


def _weights(squared: Array, reach: Array, rho: Array, k: int, profile: Profile) -> Array:
    """Rise from zero at the row to one beyond its near-copies, and fall to zero at ``reach``.

    The weights are continuous, so nothing jumps as a new row comes close to a training row.
    """
    share = np.minimum(squared, 2 * reach) / reach
    copy = _NEAR_COPY * rho
    rise = np.divide(share, copy, out=np.ones(share.shape), where=share < copy)
    beyond = np.maximum(share - rho, 0)
    fall = np.maximum(1 - beyond / (1 + _SLACK - rho), 0)
    # A plugin's profile may end before the nearest neighbour.
    return rise * fall * (profile.weigh(_decay(k, rho) * beyond, 1.0) + 1e-30)


def _decay(k: int, rho: Array) -> Array:
    """Return the exponent at the farthest neighbour.

    It is steep only for a wide neighbourhood on a clean manifold, whose far end may be a shortcut.
    In noisy data all neighbours are about as far, and each helps to average the noise out.
    """
    extra = min(_EXTRA_PER_NEIGHBOR * max(k - _NARROW_NEIGHBORS, 0), _MOST_EXTRA)
    return _DECAY + extra * (1 - rho) ** _CLEAN_POWER


def _pruned(weights: Array) -> Array:
    """Drop the edges that would join two pieces in name only."""
    return np.where(weights < _FAINTEST, 0, weights)
