"""Ridge regression, linear or with a Gaussian kernel, for any width and every penalty at once.

One decomposition gives all penalties (Hastie, Tibshirani and Friedman 2009, section 3.4.1) and,
by Woodbury's identity, all folds. The penalties are averaged by the tempered likelihood of their
held-out errors (pseudo-Bayesian model averaging, Yao et al. 2018), which on few rows is steadier
than taking the best. Neither regression learns a metric.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import svd
from scipy.special import softmax
from sklearn.metrics.pairwise import euclidean_distances

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.features import Warp
from alpframe.extenders.nested.gaps import Validation
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry.points import densify
from alpframe.kernels.operator import with_ones
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Matrix

# Of the largest eigenvalue. Spectra need the small ones, and pure noise the large.
_PENALTIES = np.logspace(-11, 2, 27)
_NEGLIGIBLE = 1e-2  # a penalty or an eigenvalue this far below all of the other kind does nothing
_LEAST_POSTERIOR = 1e-3  # a penalty with less is left out of the average
# Squared widths of the Gaussian kernel over the mean squared distance: from local to nearly linear.
_WIDTHS = np.array([1.0, 8.0, 64.0, 512.0])
# How many held-out errors count as one. They share training rows, and a kernel's are heavy-tailed:
# widths that do about equally well differ most on outlying rows, where their mean is safest.
_TEMPER, _KERNEL_TEMPER = 2, 8
_EXACT = 0.02  # of the deviation; measurements are hardly ever predicted so well


class Linear(NamedTuple):
    """A linear function of rows held within a box, so that one wild value cannot dominate."""

    lowest: Array
    highest: Array
    coefficients: Array
    """Shaped (features + 1, targets), with the intercept last."""

    @classmethod
    def around(cls, rows: Array, coefficients: Array) -> Self:
        """Return the function whose box reaches one range beyond the rows on either side."""
        span = np.ptp(rows, axis=0)
        return cls(rows.min(axis=0) - span, rows.max(axis=0) + span, coefficients)

    def __call__(self, rows: Matrix) -> Array:
        if len(self.coefficients) == 1:
            return np.tile(self.coefficients, (rows.shape[0], 1))
        return with_ones(np.clip(densify(rows), self.lowest, self.highest)) @ self.coefficients


@dataclass
class Ridge:
    """A linear function of the standardised features, or of Gaussian kernels on them."""

    warp: dict[str, Any]
    centres: Array
    """The kernels' centres, (rows, features); none in a linear regression."""
    rates: Array
    linear: dict[str, Any]
    limits: Array
    """Bounds on the prediction: (2, targets)."""

    def predict(self, X: Matrix) -> Array:
        rows = Warp(**self.warp).standardised(X)
        if len(self.rates):
            rows = np.hstack(_gaussians(rows, self.centres, self.rates))
        return np.clip(Linear(**self.linear)(rows), *self.limits)


class RidgePath:
    """The regressions of a target on some features, at every penalty.

    A fit is a set of coordinates in ``basis``, (rows, rank), whose orthonormal columns are the
    constant and the principal components of the weighted features.
    """

    def __init__(self, features: Array, weights: Array, is_kernel: bool = False) -> None:
        self._roots = roots = np.sqrt(weights)[:, None]
        means, constant = weights @ features / weights.sum(), roots / np.linalg.norm(roots)
        centred = roots * (features - means)
        # The constant joins as the largest component, to be orthogonal to even the smallest.
        if is_kernel:
            centred = roots.T * (centred - (centred @ weights / weights.sum())[:, None])
            values, basis = np.linalg.eigh(
                centred + (1 + 2 * centred.trace()) * constant * constant.T
            )
            values, basis = values[::-1], basis[:, ::-1]
            directions = roots * basis
        else:
            joined = np.hstack([centred, (1 + 2 * np.linalg.norm(centred)) * constant])
            basis, singular, right = svd(joined, full_matrices=False, overwrite_a=True)
            values, directions = singular**2, right[:, :-1].T * singular
        rank = max(int(np.sum(values > _NEGLIGIBLE * _PENALTIES[0] * values[0])), 1)
        self.basis = np.hstack([constant, basis[:, 1:rank]])
        values = values[1:rank]
        slopes = directions[:, 1:rank] / values
        self._to_coefficients = np.block(
            [[np.zeros((len(means), 1)), slopes], [1 / np.linalg.norm(roots), -means @ slopes]]
        )
        penalties = _PENALTIES * (values.max(initial=0) or 1.0)
        # Of those that hardly shrink anything, only the least is kept.
        matters = penalties[1:] > _NEGLIGIBLE * values.min(initial=np.inf)
        penalties = penalties[np.r_[True, matters]]
        self.shrinkage = np.c_[np.ones(len(penalties)), values / (values + penalties[:, None])]
        """What each penalty keeps of each component: (penalties, rank)."""

    def project(self, y: Array) -> Array:
        """Return the target's coordinates: (rank, targets)."""
        return self.basis.T @ (self._roots * y)

    def coefficients(self, coordinates: Array) -> Array:
        """Return a fit's coefficients, with the intercept last: (features + 1, targets)."""
        return self._to_coefficients @ coordinates

    def fitted(self, coordinates: Array, rows: Array | slice) -> Array:
        """Return a fit's values at some of the rows."""
        return self.basis[rows] / self._roots[rows] @ coordinates

    def refits(self, y: Array, folds: Folds, penalties: Array | slice) -> Iterator[Array]:
        """Yield each fold's coordinates at the chosen penalties: (penalties, rank, targets)."""
        # Without the last bit, rows that hold nearly all the weight could not be taken out.
        kept, projected = self.shrinkage[penalties, :, None] * (1 - 1e-13), self.project(y)
        for is_held in ~folds.trains.T:
            basis, held = self.basis[is_held], self._roots[is_held] * y[is_held]
            if len(basis) < basis.shape[1]:
                residuals = held - basis @ (kept * projected)
                systems = (np.eye(len(basis)) - (basis * each.T) @ basis.T for each in kept)
                errors = np.array(list(map(np.linalg.solve, systems, residuals)))
                yield kept * (projected - basis.T @ errors)
            else:
                overlap, rest = basis.T @ basis, projected - basis.T @ held
                yield np.array([np.linalg.solve(np.diagflat(1 / k) - overlap, rest) for k in kept])

    def squared_errors(self, problem: Problem, y: Array) -> Array:
        """Sum the weighted squares of the held-out errors: (outer folds, penalties, targets)."""
        sums = np.zeros((problem.n_outer, len(self.shrinkage), y.shape[1]))
        refits = self.refits(y, problem.folds, slice(None))
        for is_tested, coordinates in zip(problem.folds.tests.T, refits, strict=True):
            errors = self._roots[is_tested] * (y[is_tested] - self.fitted(coordinates, is_tested))
            in_outer = problem.outer[is_tested] == np.arange(len(sums))[:, None]
            sums += (in_outer.astype(float) @ errors**2).swapaxes(0, 1)
        return sums


def fit_ridge(
    problem: Problem, validation: Validation, warp: Warp, rows: Array, y: Array, is_kernel: bool
) -> tuple[Ridge, Array]:
    """Regress on the standardised ``rows``. Also return the predictions at the tests."""
    require_floats(
        5 * rows.size,
        f"A linear regression on {len(rows):,} rows of {rows.shape[1]:,} features",
        "Use fewer features, or another extender; in cvlp, linear=False.",
    )
    rates = 1 / (2 * rows.var(axis=0).sum() * _WIDTHS) if is_kernel else np.empty(0)
    designs = _gaussians(rows, rows, rates) if is_kernel else [rows]
    paths = [RidgePath(design, problem.precisions, is_kernel) for design in designs]
    squares = np.concatenate([path.squared_errors(problem, y) for path in paths], axis=1)
    total = squares.sum(axis=0)
    # First for all rows, then without each outer fold. A single one has too many rows to overfit.
    squares = np.array([total, *(total - squares if len(squares) > 1 else [total])])
    posterior = _posterior(problem, squares, _KERNEL_TEMPER if is_kernel else _TEMPER)
    ends = np.cumsum([len(path.shrinkage) for path in paths])[:-1]

    predictions, coefficients = np.zeros((len(validation.rows), y.shape[1])), []
    fold_of = validation.folds.tests.nonzero()[1]
    for path, own in zip(paths, np.split(posterior, ends, axis=1), strict=True):
        coefficients.append(path.coefficients(path.shrinkage.T @ own[0] * path.project(y)))
        if len(used := np.flatnonzero(own[1:].any(axis=(0, 2)))):
            for fold, coordinates in enumerate(path.refits(y, validation.folds, used)):
                tested = validation.rows[fold_of == fold]
                shares = own[1:, used][problem.outer[tested]].swapaxes(0, 1)
                predictions[fold_of == fold] += np.sum(shares * path.fitted(coordinates, tested), 0)
    stacked = np.vstack([*(c[:-1] for c in coefficients), sum(c[-1] for c in coefficients)])
    if is_kernel:
        # A wide kernel acts as a polynomial, which explodes on an outlying row. Its large
        # coefficients cancel only if no kernel is held back, so the result is bounded instead.
        centres, linear = rows, Linear(np.array(-1.0), np.array(0.0), stacked)
        slack = np.ptp(y, axis=0) * is_exact(y[validation.rows], predictions)
        limits = np.array([y.min(axis=0) - slack, y.max(axis=0) + slack])
    else:
        centres, linear = rows[:0].copy(), Linear.around(rows, stacked)
        limits = np.array([[-np.inf], [np.inf]])
    ridge = Ridge(warp._asdict(), centres, rates, linear._asdict(), limits)
    return ridge, np.clip(predictions, *limits)


def is_exact(y: Array, predictions: Array) -> Array:
    """Tell which columns are predicted so well that a fit may be trusted beyond their range."""
    return np.sqrt(np.mean((y - predictions) ** 2, axis=0)) < _EXACT * y.std(axis=0)


def fit_start(problem: Problem, rows: Array, folds: Folds) -> tuple[Linear, Array]:
    """Return a pyramid's linear start, and each model's residual: (rows, 1 + folds, targets).

    With no columns in ``rows`` it is the weighted mean.
    """
    y, path = problem.y, RidgePath(rows, problem.precisions)
    squares = path.squared_errors(problem, y).sum(axis=0) / np.maximum(y.var(axis=0), 1e-300)
    best = squares.sum(axis=1).argmin(keepdims=True)
    fits = [path.shrinkage[best].T * path.project(y), *(c[0] for c in path.refits(y, folds, best))]
    residuals = np.stack([y - path.fitted(fit, slice(None)) for fit in fits], axis=1)
    return Linear.around(rows, path.coefficients(fits[0])), residuals


def _posterior(problem: Problem, squares: Array, temper: float) -> Array:
    """Weigh the penalties, on the middle axis, by the normal likelihood of their errors."""
    if problem.is_classes:
        squares = np.broadcast_to(squares.sum(axis=2, keepdims=True), squares.shape)
    n_tested = np.count_nonzero(problem.folds.tests.any(axis=1))
    posterior = softmax(-n_tested / 2 / temper * np.log(np.maximum(squares, 1e-300)), axis=1)
    posterior = np.maximum(posterior - _LEAST_POSTERIOR * posterior.max(axis=1, keepdims=True), 0)
    return posterior / posterior.sum(axis=1, keepdims=True)


def _gaussians(rows: Array, centres: Array, rates: Array) -> list[Array]:
    """Return the kernels less one, which keeps the digits of a wide kernel."""
    squared = euclidean_distances(rows, centres, squared=True)
    return [np.expm1(-rate * squared) for rate in rates]
