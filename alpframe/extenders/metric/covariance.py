"""The Gaussian processes' kernels: two or three terms, coarse to fine, each with its own metric.

They are Matérn kernels (Rasmussen and Williams 2006, section 4.2): of order 3/2, or a product over
the features of order 1/2. See ``squared_exponential`` for a third kind. Rows are shaped
(rows, features).
"""

from typing import NamedTuple

import numpy as np

from alpframe.extenders.metric.features import project
from alpframe.geometry.distances import squared_norms
from alpframe.kernels.exponential import LOG2_E, exp2
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

_MOST_PATCHES = 1e6  # a term that varies independently in more places links no two rows
_TILE = 2**15  # entries at a time, which stay in the processor's cache
_LOWEST_POWER = -200.0  # of two; products of such entries are never subnormal, which is slow
_LEAST_NOISE = 1e-6  # of the diagonal, which keeps the system well conditioned


class Covariance(NamedTuple):
    """A sum of terms on warped rows.

    A smooth term is (1 + d)·exp(−d) of the Euclidean distance d, Matérn's 3/2. A rough term is
    exp(−d) of the Manhattan distance, which can follow steps along single features.
    """

    is_smooth: bool
    projections: list[Array]
    amplitudes: Array
    noise: float
    group_noise: float
    """The variance of what the rows of one group share."""
    peak_shares: Array | None = None
    """If given, the one term is a product of 1 − w + w·exp(−d²) over the features, with these w."""
    least_noise: float = _LEAST_NOISE

    def __call__(self, rows: Array, others: Array | None = None) -> Array:
        """Return the kernel between two sets of rows, or its lower triangle within one set."""
        out = np.zeros((len(rows), len(rows if others is None else others)))
        for projection, amplitude in zip(self.projections, self.amplitudes, strict=True):
            left = project(rows, projection)
            right = left if others is None else project(others, projection)
            for tile in blocks(len(left), max(_TILE // max(len(right), 1), 64)):
                met = right[: tile.stop] if others is None else right
                if self.peak_shares is None:
                    _add_term(self.is_smooth, left[tile], met, amplitude, out[tile])
                else:
                    _fill_product(left[tile], met.T.copy(), self.peak_shares, out[tile])
        return out

    def add_noise(self, matrix: Array, weights: Array | float, groups: Array | None) -> None:
        """Add to a kernel what no new row shares."""
        noise = self.noise + self.least_noise * (1 + self.amplitudes.sum())
        matrix.flat[:: len(matrix) + 1] += noise / weights
        if groups is not None:
            np.add(matrix, self.group_noise, out=matrix, where=groups[:, None] == groups)

    def joint_projection(self) -> Array:
        """Return the one projection in which short distances count as they do in all terms."""
        power = 2 if self.is_smooth else 1
        signal = self.without_noise_term()
        pairs = list(zip(signal.amplitudes, signal.projections, strict=True))
        if self.projections[0].ndim == 1:
            return sum(amplitude * scales**power for amplitude, scales in pairs) ** (1 / power)
        stacked = np.hstack([np.sqrt(amplitude) * matrix for amplitude, matrix in pairs])
        return np.linalg.qr(stacked.T).R.T

    def without_noise_term(self) -> "Covariance":
        """Drop a third term that only mimics noise, and would make all features look alike."""
        if len(self.projections) < 3:
            return self
        last = self.projections[-1]
        scales = last if last.ndim == 1 else np.linalg.svd(last, compute_uv=False)
        log_patches = np.log(np.maximum(scales, 1)).sum()
        if self.amplitudes[-1] >= self.noise and log_patches <= np.log(_MOST_PATCHES):
            return self
        return self._replace(projections=self.projections[:-1], amplitudes=self.amplitudes[:-1])


def term(is_smooth: bool, rows: Array, others: Array, amplitude: float) -> tuple[Array, Array]:
    """Return one term's values, and their factor exp(−d), both times the amplitude."""
    values = np.zeros((len(rows), len(others)))
    return values, _add_term(is_smooth, rows, others, amplitude, values)


def row_gradients(is_smooth: bool, rows: Array, pulls: Array) -> Array:
    """Differentiate Σ G·term by the rows, given G·exp(−d) for a symmetric G."""
    if is_smooth:
        return 2 * (pulls @ rows - pulls.sum(axis=1)[:, None] * rows)
    return -2 * _signed_sums(np.ascontiguousarray(rows.T), pulls)


def _add_term(is_smooth: bool, rows: Array, others: Array, amplitude: float, out: Array) -> Array:
    """Add a term to the first columns of ``out``. Return what :func:`term` gives as its factor."""
    if is_smooth:
        products = rows @ others.T
        _add_matern(products, squared_norms(rows), squared_norms(others), amplitude, out)
        return products
    _add_exponential(rows, np.ascontiguousarray(others.T), amplitude, out)
    return out


@compiled
def _add_matern(
    products: Array, norms: Array, other_norms: Array, amplitude: float, out: Array
) -> None:
    for i in range(len(products)):
        line, total, norm = products[i], out[i], norms[i]
        for j in range(len(line)):
            distance = np.sqrt(max(norm + other_norms[j] - 2 * line[j], 0.0))
            line[j] = amplitude * exp2(max(-LOG2_E * distance, _LOWEST_POWER))
            total[j] += (1 + distance) * line[j]


@compiled
def _add_exponential(rows: Array, by_feature: Array, amplitude: float, out: Array) -> None:
    line, spare = np.empty(by_feature.shape[1]), len(by_feature) % 4
    for i in range(len(rows)):
        total, row = out[i], rows[i]
        line[:] = 0
        for k in range(spare):
            a, first = row[k], by_feature[k]
            for j in range(len(line)):
                line[j] += abs(a - first[j])
        # Four features a pass, as the loop is bound by its stores.
        for k in range(spare, len(row), 4):
            a, b, c, d = row[k], row[k + 1], row[k + 2], row[k + 3]
            first, second = by_feature[k], by_feature[k + 1]
            third, fourth = by_feature[k + 2], by_feature[k + 3]
            for j in range(len(line)):
                pair = abs(a - first[j]) + abs(b - second[j])
                line[j] += pair + abs(c - third[j]) + abs(d - fourth[j])
        for j in range(len(line)):
            total[j] += amplitude * exp2(max(-LOG2_E * line[j], _LOWEST_POWER))


@compiled
def _fill_product(rows: Array, by_feature: Array, shares: Array, out: Array) -> None:
    for i in range(len(rows)):
        line = out[i, : by_feature.shape[1]]
        line[:] = 1
        for k in range(len(by_feature)):
            own, others, share = rows[i, k], by_feature[k], shares[k]
            for j in range(len(line)):
                peak = exp2(max(-LOG2_E * (own - others[j]) ** 2, _LOWEST_POWER))
                line[j] *= 1 - share + share * peak


@compiled
def _signed_sums(by_feature: Array, pulls: Array) -> Array:
    out = np.empty((len(pulls), len(by_feature)))
    for i in range(len(pulls)):
        line = pulls[i]
        for k in range(len(by_feature)):
            feature, own, total = by_feature[k], by_feature[k, i], 0.0
            for j in range(len(line)):
                pull = line[j]
                total += (pull if own > feature[j] else 0.0) - (pull if own < feature[j] else 0.0)
            out[i, k] = total
    return out
