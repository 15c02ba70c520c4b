"""Learn which directions of the features matter to a target.

Differentiating a pyramid is costly, so a Matérn-3/2 Gaussian process on small blocks of rows stands
in for it. Its likelihood is the product of each row's chance given the earlier ones, a held-out
score that also penalises needless detail. Half of the blocks are neighbourhoods, so that fine
scales count as they do in a pyramid.
"""

import numpy as np
from scipy.linalg import lapack

from alpframe.geometry.distances import squared_norms
from alpframe.runtime.progress import progress
from alpframe.runtime.types import Array

_STEPS = 80
_BLOCK_ROWS = 256
_RATE = 0.2
_MIXING_RATE = 0.1
_SCALE_PRIOR = 2.0  # precisions, of the log scales and of the mixing entries
_MIXING_PRIOR = 20.0


def learn_metric(X: Array, y: Array, mixes: bool, rng: np.random.Generator) -> Array:
    """Return one scale per standardised feature, or with ``mixes`` a square matrix."""
    n_rows, n_features = X.shape
    y = y[:, np.ptp(y, axis=0) > 0]
    y = (y - y.mean(axis=0)) / y.std(axis=0)
    size = min(_BLOCK_ROWS, n_rows)
    # Each feature's log scale, then one common to all, then the log of the noise's share.
    logs = _Adam(np.r_[np.zeros(n_features), -0.5 * np.log(n_features), np.log(0.1)], _RATE)
    mixing = _Adam(np.zeros((n_features,) * 2 if mixes else 0), _MIXING_RATE / np.sqrt(n_features))
    for step in progress(range(_STEPS), "metric steps", _STEPS):
        scales = np.exp(logs.value[:-2] + logs.value[-2])
        matrix = np.eye(n_features) + mixing.value if mixes else None
        block = _draw_block(X, scales, matrix, size, step % 2 == 1, rng)
        scaled = X[block] * scales
        rows = scaled if matrix is None else scaled @ matrix
        slope, noise_slope = _slopes(rows, y[block], np.exp(logs.value[-1]))
        if matrix is not None:
            mixing_slope = scaled.T @ slope + _MIXING_PRIOR * size / n_rows * mixing.value
            np.fill_diagonal(mixing_slope, 0)
            mixing.step(mixing_slope, shared_size=True)
            slope = slope @ matrix.T
        scale_slopes = np.sum(scaled * slope, axis=0)
        prior = _SCALE_PRIOR * size / n_rows * logs.value[:-2]
        logs.step(np.r_[scale_slopes + prior, scale_slopes.sum(), noise_slope])
    scales = np.exp(logs.value[:-2])
    return scales[:, None] * (np.eye(n_features) + mixing.value) if mixes else scales


class _Adam:
    """Kingma and Ba's gradient descent, with a rate that fades over the second half."""

    def __init__(self, value: Array, rate: float) -> None:
        self.value = value
        self._rate, self._count = rate, 0
        self._mean, self._square = np.zeros_like(value), np.zeros_like(value)

    def step(self, slope: Array, shared_size: bool = False) -> None:
        self._count += 1
        self._mean = 0.8 * self._mean + 0.2 * slope
        self._square = 0.9 * self._square + 0.1 * (np.mean(slope**2) if shared_size else slope**2)
        mean, square = self._mean / (1 - 0.8**self._count), self._square / (1 - 0.9**self._count)
        rate = self._rate * min(1, 2 * (1 - self._count / (_STEPS + 1)))
        self.value = self.value - rate * mean / (np.sqrt(square) + 1e-6)


def _draw_block(
    X: Array, scales: Array, matrix: Array | None, size: int, near: bool, rng: np.random.Generator
) -> Array:
    if not near:
        return rng.choice(len(X), size, replace=False)
    centre = X[rng.integers(len(X))]
    if matrix is None:  # the wide case: one pass over X, and no copy of it
        squared = np.einsum("ij,ij,j->i", X, X, scales**2) - X @ (2 * scales**2 * centre)
    else:
        squared = squared_norms((X - centre) @ (scales[:, None] * matrix))
    return np.argpartition(squared, size - 1)[:size]


def _slopes(rows: Array, y: Array, noise: float) -> tuple[Array, float]:
    """Differentiate −2 log likelihood per target, by the rows and by the log of the noise.

    Each target's amplitude takes its best value, and a constant in the kernel absorbs its mean.
    """
    rows = rows - rows.mean(axis=0)
    norms = np.einsum("ij,ij->i", rows, rows)
    distances = np.sqrt(np.maximum(norms[:, None] + norms - 2 * rows @ rows.T, 0))
    decay = np.exp(-np.minimum(distances, 50))
    kernel = (1 + distances) * decay + 1
    kernel[np.diag_indices_from(kernel)] = 2 + noise + 1e-5
    factor, failed = lapack.dpotrf(kernel, lower=True)
    if failed:  # outliers so far out that rounding spoils their distances
        return np.zeros_like(rows), -1.0
    lower = lapack.dpotri(factor, lower=True)[0]
    inverse = lower + np.tril(lower, -1).T
    solved = inverse @ y
    amplitudes = np.maximum(np.mean(y * solved, axis=0), 1e-12)
    by_kernel = inverse - (solved / amplitudes) @ solved.T / y.shape[1]
    by_squared = -0.5 * by_kernel * decay
    slope = 4 * (by_squared.sum(axis=1)[:, None] * rows - by_squared @ rows)
    return slope, noise * np.trace(by_kernel)
