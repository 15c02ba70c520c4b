"""``sigma="adaptive"``: a k-nearest-neighbour graph with a bandwidth for each row.

k is the knn kernel's ``n_neighbors``, or else the embedder's own: 30 for a diffusion map, and 20
for spectral clustering.

From published methods:

- Local scaling: a row measures distance in units of that to its k-th neighbour (Zelnik-Manor and
  Perona, "Self-tuning spectral clustering", 2004).
- Local connectivity: distance counts only from ρ, where the nearest neighbour lies, and every row's
  weights have the same sum, so an outlier is tied on as firmly as any row (McInnes, Healy and
  Melville, "UMAP", 2018).

Our own additions keep a few rows from taking an eigenvector for themselves. ρ is extrapolated from
far neighbours, which near-copies of the row cannot move; those copies get little weight; and mutual
neighbours weigh more. With u = d²/d²ₖ and v = max(u − ρ, 0), row i gives neighbour j

    pᵢⱼ ∝ min(u / (_NEAR_COPY·ρ), 1) · (1 − v / (1 − ρ)) · exp(−decay·v),

and their edge is √(pᵢⱼ pⱼᵢ) + one_sided·(pᵢⱼ + pⱼᵢ).

Distances and weights are (rows, neighbours), nearest first.
"""

from typing import NamedTuple

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import Neighborhoods, Nodes, by_query
from alpframe.kernels.profiles import Profile
from alpframe.runtime.threads import blocks, run_threaded
from alpframe.runtime.types import Array, Matrix

# Over each range, with the others fixed, the scores of ``experiments.sensitivity adaptive`` move by
# under 0.02, and most by under 0.01. A stored model weighs new rows by these, so they must stay.
SMALLEST_CLUSTER = 10
"""Fewer rows are outliers or near-copies, so ρ is extrapolated from this neighbour on. 10 to 13."""

_NEAR_COPY = 0.2  # of ρ; with 0, near-copies cost clusters 0.045 of the Rand index. 0.1 to 0.4
_DECAY = 3  # weakens the far neighbours, which may be shortcuts; 1.5 to 5
# Shortcuts are likeliest in a wide neighbourhood on a clean manifold, so there the decay grows.
_NARROW_NEIGHBORS = 20  # it grows from this k on; 15 to 25
_EXTRA_PER_NEIGHBOR = 0.55  # by this much; 0 to 1
_MOST_EXTRA = 7  # but no further, or more neighbours would add no edges that count; 0 to 7
_CLEAN_POWER = 4  # of 1 − ρ, which is near 1 on a clean manifold and near 0 in noise; 2 to 8

_SLACK = 1e-6  # so that neighbours that are all equally far keep their weight
_FAINTEST = 1e-7  # the eigensolver's residual, below which an edge joins nothing


class LocalScales(NamedTuple):
    """What sets each row's weights on others: three arrays of shape (rows,)."""

    reach: Array
    """d²ₖ, the squared distance to its k-th neighbour."""
    rho: Array
    """ρ, the share of that at which its nearest neighbour is to be expected."""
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

    The affinity is sparse, (points, points). A low ``one_sided`` weakens the edges that only one
    end chooses, which are the shortcuts and those to hubs.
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
    """Return the geometric mean of both directions, plus a share of their sum."""
    return one_sided * (out + back) + (out * back) ** 0.5


def _directed_weights(
    squared: Array, shares: Array, k: int, profile: Profile
) -> tuple[Array, LocalScales]:
    """Return p, each row's normalised weights on its neighbours, and the rows' scales."""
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
    u = np.minimum(squared, 2 * reach) / reach
    v, copy = np.maximum(u - rho, 0), _NEAR_COPY * rho
    rise = np.divide(u, copy, out=np.ones(u.shape), where=u < copy)
    taper = np.maximum(1 - v / (1 + _SLACK - rho), 0)
    # A plugin's profile may end before the nearest neighbour.
    return rise * taper * (profile.weigh(_decay(k, rho) * v, 1.0) + 1e-30)


def _decay(k: int, rho: Array) -> Array:
    """Return the Gaussian's rate in v, for each ρ."""
    extra = min(_EXTRA_PER_NEIGHBOR * max(k - _NARROW_NEIGHBORS, 0), _MOST_EXTRA)
    return _DECAY + extra * (1 - rho) ** _CLEAN_POWER


def _pruned(weights: Array) -> Array:
    """Drop the edges that would join two pieces in name only."""
    return np.where(weights < _FAINTEST, 0, weights)
