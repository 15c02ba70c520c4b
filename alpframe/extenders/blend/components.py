"""The models that the blend takes beside the pyramid, all fitted and cross-validated alike.

``smooth``, ``rough``  Gaussian processes in learned metrics
``linear``             a ridge regression
``kernel_ridge``       one with a Gaussian kernel, for tables too small to learn a metric from
``sparse``             the smooth process on landmarks, for tables too large for an exact one
``splines``            an additive model, for such tables too

Each predicts a skewed target twice: directly, and through its logarithm.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.features import Warp
from alpframe.extenders.metric.learning import NestedKernels
from alpframe.extenders.nested.gaps import Validation
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.nested.skew import Logarithm
from alpframe.extenders.process.gaussian_process import GaussianProcess, fit_gaussian_process
from alpframe.extenders.process.sparse_process import SparseProcess, fit_sparse_process
from alpframe.extenders.ridge import Ridge, fit_ridge
from alpframe.extenders.splines import Splines, fit_splines
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array, Matrix

RIDGES, PROCESSES = ("linear", "kernel_ridge"), ("smooth", "rough")
MODELS: dict[str, Any] = {
    **dict.fromkeys(RIDGES, Ridge),
    **dict.fromkeys(PROCESSES, GaussianProcess),
    "sparse": SparseProcess,
    "splines": Splines,
}


class Candidate(NamedTuple):
    """A component with its held-out errors. It is fitted to all rows only if it gets a share."""

    name: str
    targets: Array
    logarithm: Logarithm
    errors: Array
    """Shaped (2, tests, its targets): directly, and through the logarithm."""
    fit: Callable[[], dict[str, Any]]

    def stored(self, shares: Array) -> dict[str, Any]:
        """Return the arguments of the fitted :class:`Component`."""
        known = {"name": self.name, "targets": self.targets, "shares": shares}
        return known | {"logarithm": self.logarithm._asdict(), "model": self.fit()}


class Component:
    """A fitted component, with its shares in the blend: (bands, 2, its targets)."""

    def __init__(
        self,
        name: str,
        targets: Array,
        shares: Array,
        logarithm: dict[str, Any],
        model: dict[str, Any],
    ) -> None:
        self.targets, self._shares, self._logarithm = targets, shares, Logarithm(**logarithm)
        self._model = MODELS[name](**model)

    def __call__(self, X: Matrix, nearest_rows: Array, band_weights: Array) -> Array:
        """Return its part of the prediction: (rows, its targets)."""
        model = self._model
        shares = np.einsum("rb,bst->srt", band_weights, self._shares)
        if not shares.any():  # as at usual gaps, for a component that only helps far away
            return shares[0]
        both = model(X, nearest_rows) if isinstance(model, GaussianProcess) else model(X)
        return np.sum(shares * self._logarithm.undone(both), axis=0)


def ridge_candidate(
    problem: Problem,
    validation: Validation,
    logarithm: Logarithm,
    warp: Warp,
    rows: Array,
    is_kernel: bool,
) -> Candidate:
    """Cross-validate a ridge regression of all targets on the standardised ``rows``."""
    model, predictions = fit_ridge(
        problem, validation, warp, rows, logarithm.both(problem.y), is_kernel
    )
    targets = np.arange(problem.y.shape[1])
    # A straight line in the logarithm explodes on an outlying row, so it ends with the targets.
    logarithm = logarithm._replace(highest=logarithm(problem.y).max(axis=0))
    errors = _retransformed(problem, validation, logarithm, problem.y, predictions)
    return Candidate(RIDGES[is_kernel], targets, *errors, model._asdict)


def process_candidate(
    problem: Problem,
    validation: Validation,
    logarithm: Logarithm,
    kernels: NestedKernels,
    is_sparse: bool = False,
) -> Candidate:
    """Cross-validate a Gaussian process, each outer fold with its own kernel."""
    y, logarithm = problem.y[:, kernels.targets], logarithm.take(kernels.targets)
    fit = fit_sparse_process if is_sparse else fit_gaussian_process
    both = logarithm.both(y)

    def without(fold: int) -> tuple[dict[str, Any], Array]:
        return fit(problem, kernels.outer[fold], both, validation.folds_of(problem.outer == fold))

    threads = 1 if problem.is_large else None  # a large table's blocks take them
    predictions = both[validation.rows]
    for fold, outcome in enumerate(map_threaded(without, range(problem.n_outer), threads)):
        fields, errors = outcome
        predictions[problem.outer[validation.rows] == fold] -= errors

    def final() -> dict[str, Any]:
        if problem.n_outer == 1:  # whose kernel is the final one
            return fields
        n_folds = int(is_sparse)  # on which that process chooses its penalty
        folds = Folds(problem.folds.trains[:, :n_folds], problem.folds.tests[:, :n_folds])
        return fit(problem, kernels.final, both, folds)[0]

    name = "sparse" if is_sparse else PROCESSES[not kernels.final.covariance.is_smooth]
    logarithm, errors = _retransformed(problem, validation, logarithm, y, predictions)
    return Candidate(name, kernels.targets, logarithm, errors, final)


def spline_candidate(
    problem: Problem, validation: Validation, logarithm: Logarithm, kernels: NestedKernels
) -> Candidate:
    """Cross-validate an additive model for the kernels' targets."""
    y, logarithm = problem.y[:, kernels.targets], logarithm.take(kernels.targets)
    model, predictions = fit_splines(problem, validation, kernels.outer[0], logarithm.both(y))
    errors = _retransformed(problem, validation, logarithm, y, predictions)
    return Candidate("splines", kernels.targets, *errors, model._asdict)


def _retransformed(
    problem: Problem, validation: Validation, logarithm: Logarithm, y: Array, predictions: Array
) -> tuple[Logarithm, Array]:
    """Correct the logarithm's retransformation bias, and return it with both kinds of errors."""
    own = validation.rows[validation.is_ordinary]
    both, weights = logarithm.both(y[own]), problem.precisions[own]
    logarithm = logarithm.smeared(both, predictions[validation.is_ordinary], weights)
    return logarithm, y[validation.rows] - logarithm.undone(predictions)
