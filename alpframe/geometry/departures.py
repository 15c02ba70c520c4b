"""How far groups of new rows depart from the training rows.

One row's distance from the training rows drowns in noise, but a group's mean residual does not.
A row's residual is its offset from the mean of its nearest training rows in the leading principal
components, followed by all that those components discard. Over a new row's nearest *new* rows, the
residuals' mean square splits into a shared part and noise, as in a one-way analysis of variance.

A shift of the whole batch is estimated on mutual nearest neighbours, after Haghverdi, Lun, Morgan
and Marioni, "Batch effects in single-cell RNA-sequencing data are corrected by matching mutual
nearest neighbors" (2018).

Shapes: n rows, p components, and q columns for what the components discard.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_svd, row_norms

from alpframe.geometry.neighbors import nearest
from alpframe.geometry.points import Points
from alpframe.runtime.types import Array, Matrix

# Within the range beside each, the AUROC for an unseen class moves by about 0.01.
GROUP = 10  # new rows whose residuals are averaged; 6 to 15
_MATCHES = 5  # training rows that stand for a new row; 5 to 10
_NEW_AXES = 5  # the batch's own, to part a new type from the known one it projects onto; 3 to 10
_SHIFT_STEPS = 3  # 1 to 4

LARGEST_GROUP = 100  # bounds the time
_MEDIAN_STEPS = 10  # each of the shift's steps refines the median further
_JITTER = 1e-5  # in units of the training rows' spread: above rounding, and below any real gap


class Departures(NamedTuple):
    """What each new row's group shares."""

    ratios: Array
    """(n,): the squared departure that the group shares, over the noise."""
    means: Array
    """(n, p + q): the group's mean residual."""
    matched: Array
    """A row's position, once for each training row that is its mutual neighbour."""

    def of_matched(self, quantile: float) -> float:
        """Return a quantile of the matched rows' ratios. An unseen type is rare among them."""
        return float(np.quantile(self.ratios[self.matched], quantile))


class Comparison:
    """New ``rows`` (n, p + q) beside the components of training rows, ``reference``."""

    def __init__(self, reference: Array, rows: Array) -> None:
        self.reference, self.rows, self.p = _untied(reference), rows, reference.shape[1]
        components, discarded = np.hsplit(rows, [self.p])
        self.new_axes = principal_axes(discarded - discarded.mean(axis=0), _NEW_AXES)
        self.places = _untied(np.hstack([components, discarded @ self.new_axes]))
        # A smaller share of the batch than this may be absent from the training rows by chance.
        self.size = int(np.clip(GROUP * len(rows) / len(reference), GROUP, LARGEST_GROUP))
        self._groups = _averaging(self.places, self.places.X, self.size)

    def residuals(self, shift: Any = 0) -> tuple[Array, Array]:
        """Return the residuals of the rows less ``shift``, and the mutually matched rows."""
        residuals = self.rows - np.float32(shift)
        components, discarded = np.hsplit(residuals, [self.p])
        matches = _averaging(self.reference, components, _MATCHES)
        # The training rows lie at zero along the new axes, so they pass over a group that does not.
        places = _untied(np.hstack([components, discarded @ self.new_axes]))
        padded = np.pad(self.reference.X, [(0, 0), (0, self.new_axes.shape[1])])
        chosen_back = _averaging(places, padded, _MATCHES)
        components -= matches @ self.reference.X
        return residuals, matches.multiply(chosen_back.T).nonzero()[0]

    def departures(self, noise: float, shift: Any = 0) -> Departures:
        """Split the residuals. ``noise`` is added to each group's own, which may be near zero."""
        residuals, matched = self.residuals(shift)
        means, total = self._groups @ residuals, self._groups @ row_norms(residuals, squared=True)
        # The mean product of two different rows' residuals, in which independent noise cancels.
        shared = (self.size * row_norms(means, squared=True) - total) / (self.size - 1)
        shared = np.clip(shared, 0, total).astype(float)
        return Departures(shared / (noise + (total - shared)), means, matched)

    def beyond_shift(self, noise: float, shift: Any = 0) -> Departures:
        """Refine a guess of the whole batch's shift, and return the departures that it leaves."""
        found = self.departures(noise, shift)
        for _ in range(_SHIFT_STEPS):
            shift = shift + _geometric_median(found.means, found.matched)
            found = self.departures(noise, shift)
        return found

    def distant_shift(self, found: Departures) -> Array | None:
        """Return the difference of the medians, if it doubles the number of mutual neighbours.

        A distant batch has too few of those to go by. But another mix of types moves the median
        too, so nothing less will do.
        """
        shift = np.median(self.rows, axis=0)
        shift[: self.p] -= np.median(self.reference.X, axis=0)
        return shift if len(self.residuals(shift)[1]) > 2 * len(found.matched) else None


def group_means(places: Points, values: Array, rows: Array) -> Array:
    """Average the ``values`` of ``places`` over each row's nearest ones."""
    return _averaging(places, rows, GROUP) @ values


def principal_axes(centred: Array, count: int) -> Array:
    """Return at most ``count`` orthonormal columns, along which the rows vary most."""
    if centred.shape[1] <= count:
        return np.eye(centred.shape[1], dtype=centred.dtype)
    return randomized_svd(centred, min(count, len(centred)), n_iter=4, random_state=0)[2].T


def _averaging(points: Points, rows: Array, k: int) -> Matrix:
    """Return (rows, points), which averages values over each row's ``k`` nearest points."""
    indices = nearest(points, points.prepare(rows), k).indices
    weights = np.full(indices.size, 1 / indices.shape[1], np.float32)
    starts = np.arange(len(rows) + 1) * indices.shape[1]
    return sparse.csr_array((weights, indices.ravel(), starts), shape=(len(rows), len(points)))


def _untied(rows: Array) -> Points:
    """Move the rows by a hair, so that rounding never decides which of two is nearer."""
    return Points(rows + _JITTER * np.random.default_rng(0).standard_normal(rows.shape))


def _geometric_median(vectors: Array, chosen: Array) -> Array:
    """Return the point of least summed distance to ``vectors[chosen]``, by Weiszfeld's method."""
    rows, counts = np.unique(chosen, return_counts=True)
    vectors, weights = vectors[rows], counts.astype(np.float32)
    for _ in range(_MEDIAN_STEPS):
        median = weights @ vectors / weights.sum()
        weights = (counts / (row_norms(vectors - median) + _JITTER)).astype(np.float32)
    return median
