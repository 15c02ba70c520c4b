"""Learn a kernel for a very smooth target, such as a simulator's, down to no noise at all.

It is a product over the features of 1 − w + w·exp(−d²), an ANOVA kernel (Stitson et al. 1999).
With every w at one it is the usual squared-exponential kernel. With small ones it is nearly a sum
over the features, which few rows can pin down. Its likelihood has a narrow optimum that batches
would blur, so L-BFGS maximises it on one set of rows (Rasmussen and Williams 2006, equation 5.9).
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from alpframe.extenders.metric.cholesky import inverse_factor
from alpframe.extenders.metric.covariance import Covariance
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array

MOST_ROWS = 256
"""A step's cost grows with their cube, and more hardly move the optimum."""

# The precision of a normal prior on the log scales and on the logits of w. From a fifth of it to
# twice as much, the mean error on sixteen test functions moves by 2 %.
_PRIOR = 0.05
_USUAL_SCALE = 0.5  # typical rows are then less than a length scale apart
# The search starts at e times finer scales. From coarser ones it takes detail for noise.
_FINER, _FIRST_NOISE = 1.0, 1e-3
_LOG_SCALES, _LOGITS, _LOG_NOISES = (-9, 3), (-12, 12), (-35, 3)  # nothing changes beyond
_MOST_STEPS, _TOLERANCE = 70, 1e-6
# The search magnifies the last digits, which differ with the units. So it sees multiples of this.
_STEP = 2.0**-17
_ROUNDING = 2e-15  # of the diagonal, for each row: the least noise that leaves a Cholesky factor


class Search:
    """The marginal likelihood of standardised rows and targets."""

    def __init__(self, X: Array, y: Array) -> None:
        X, y = (np.rint(part / _STEP) * _STEP for part in (X, y))
        (n_rows, n_features), self._y = X.shape, y
        what = f"A squared-exponential process of {n_features:,} features"
        require_floats(3 * n_features * n_rows**2, what, "Use fewer, or another smoothness.")
        self._pairs = np.tril_indices(n_rows, -1)
        self._squares = np.ascontiguousarray((X[self._pairs[0]] - X[self._pairs[1]]).T ** 2)
        log_scale = np.log(_USUAL_SCALE / np.sqrt(n_features))
        self._counts = n_features, n_features, 1
        self.usual = np.repeat([log_scale, 0, np.log(_FIRST_NOISE)], self._counts)

    def best(self, *starts: Array) -> Array:
        """Return the optimum nearest to the likeliest start, or to a fixed one."""
        start = self.usual + np.repeat([_FINER, 0, 0], self._counts)
        start = min(starts, key=lambda each: self.loss(each)[0], default=start)
        bounds = np.repeat([_LOG_SCALES, _LOGITS, _LOG_NOISES], self._counts, axis=0)
        options = {"maxfun": _MOST_STEPS, "ftol": _TOLERANCE}
        return minimize(self.loss, start, jac=True, bounds=bounds, options=options).x

    def loss(self, parameters: Array) -> tuple[float, Array]:
        """Return −2 log posterior per row and target, at the best amplitude, and its gradient."""
        (n_rows, n_targets), kernel = self._y.shape, covariance_at(parameters, len(self._y))
        rates, shares = kernel.projections[0][:, None] ** 2, expit(_split(parameters)[1])[:, None]
        peaks = shares * np.exp(np.maximum(-rates * self._squares, -100))
        factors = peaks + (1 - shares)
        values, matrix = factors.prod(axis=0), np.eye(n_rows)
        matrix[self._pairs] = values
        matrix += 1  # a constant in the kernel absorbs the means
        kernel.add_noise(matrix, 1.0, None)
        factor = inverse_factor(matrix)
        whitened = factor @ self._y
        fits, solved = np.sum(whitened**2, axis=0) + 1e-300, factor.T @ whitened
        loss = n_rows * np.log(fits).mean() - 2 * np.log(factor.diagonal()).sum()

        by_kernel = factor.T @ factor - (solved * (n_rows / n_targets / fits)) @ solved.T
        by_factors = np.divide(2 * by_kernel[self._pairs] * values, factors, out=factors)
        by_peaks = by_factors * peaks
        by_scales = -2 * rates[:, 0] * np.einsum("fp,fp->f", by_peaks, self._squares)
        by_logits = (1 - shares[:, 0]) * (by_peaks.sum(axis=1) - shares[:, 0] * by_factors.sum(1))
        gradient = np.r_[by_scales, by_logits, kernel.noise * by_kernel.trace()]
        departure = np.r_[(parameters - self.usual)[:-1], 0]
        loss, gradient = loss + _PRIOR * departure @ departure, gradient + 2 * _PRIOR * departure
        return loss / n_rows, gradient / n_rows  # or the first step would leap to a bound


def covariance_at(parameters: Array, n_rows: int) -> Covariance:
    """Return the kernel with these parameters, for a system of so many rows."""
    log_scales, logits, (log_noise,) = _split(parameters)
    noise, least = float(np.exp(log_noise)), _ROUNDING * n_rows
    return Covariance(True, [np.exp(log_scales)], np.ones(1), noise, 0.0, expit(logits), least)


def _split(parameters: Array) -> list[Array]:
    return np.split(parameters, [len(parameters) // 2, -1])
