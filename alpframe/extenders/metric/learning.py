"""Learn a kernel's metric: which features matter to a target, at which scales, in which form.

This is automatic relevance determination (Rasmussen and Williams 2006, section 5.1), by stochastic
gradient descent on a Gaussian process's marginal likelihood for mini-batches of rows (Chen et al.
2020). Some of the batches are neighbourhoods, so that fine scales count too.

Errors are too small on the rows that a metric was learned from. So one is learned without each
outer fold and validated there, and the model takes the mean of their parameters.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from alpframe.extenders.copies import repeats
from alpframe.extenders.metric.cholesky import inverse_factor
from alpframe.extenders.metric.covariance import Covariance
from alpframe.extenders.metric.features import FeatureMap, Warp, project
from alpframe.extenders.metric.likelihood import Likelihood, Sample
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry.distances import squared_norms
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.progress import progress
from alpframe.runtime.rounding import varying
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array, Matrix

_BATCH_ROWS = 200  # a step's cost grows with the cube of this, and its noise falls only slowly
_SHARED_BATCH_ROWS = 128  # classes and coordinates have an even metric, which needs less
_FEWEST_STEPS, _MOST_STEPS, _ROWS_PER_STEP = 60, 300, 25  # about eight passes over the rows
_BRISK_STEPS = 120  # a longer descent mixes in smaller steps, to average out the batches' noise
_STEPS_PER_PROJECTION = 16  # of all rows into the current metric, to find neighbourhoods
_FEWEST_ROWS = 24  # fewer cannot tell one feature from another
_MOST_ROWS, _MOST_FLOATS = 100_000, 2**23  # the steps would not visit more
# Mixing has a parameter for each pair of features. With few features and many rows it does no harm.
_MOST_MIXED_FEATURES, _ROWS_PER_MIXED_FEATURE = 32, 12
# Otherwise held-out rows decide, unless there is too little to learn it from.
_MOST_TRIED_FEATURES, _ROWS_PER_TRIED_FEATURE = 128, 3
_MIXING_GAIN = 0.95  # of the error without it; less may be chance
_JUDGED_ROWS = 900  # a third of them test, which tells such a gain
_VARIANCE_ROWS = 1500  # enough to measure one
_KEPT_WEIGHT = 0.75  # the quantile of the weights above which a row is always drawn


class LearnedKernel(NamedTuple):
    """A Gaussian process's covariance, and the warp of the features on which it acts."""

    warp: Warp
    covariance: Covariance

    def feature_map(
        self, X: Matrix, projection: Array | None = None, directions: Array | None = None
    ) -> FeatureMap:
        """Return the kernel's coordinates, or others, as wide as ``X`` so that a given σ fits."""
        X = X[sample_rows(X.shape[0], _VARIANCE_ROWS)]
        projection = self.covariance.joint_projection() if projection is None else projection
        before = densify(X[:, self.warp.columns]).var(axis=0).sum()
        after = FeatureMap(self.warp._asdict(), projection, None, directions)(X).var(axis=0).sum()
        size = np.sqrt(before / after) if before and after else 1.0
        unmixing = None
        if projection.ndim == 2:
            unmixing = np.linalg.pinv(projection) * np.linalg.norm(projection, axis=1)
        directions = None if directions is None else size * directions
        return FeatureMap(self.warp._asdict(), size * projection, unmixing, directions)


class NestedKernels(NamedTuple):
    """The kernel that predicts some of the targets, and those that each outer fold tests."""

    targets: Array
    final: LearnedKernel
    outer: list[LearnedKernel]


def draw_sample(problem: Problem, y: Array, fewest: int = _FEWEST_ROWS) -> Sample | None:
    """Draw rows to learn from, in proportion to their weights, or return None if too few."""
    X, weights, rng = problem.points.X, problem.weights, np.random.default_rng(problem.seed)
    # A row repeated with its target would suggest that there is no noise.
    rows = np.sort(np.unique(repeats(problem.copies, y), return_index=True)[1])
    if weights is not None and np.ptp(weights):
        rows = rows[
            rng.uniform(size=len(rows)) * np.quantile(weights[rows], _KEPT_WEIGHT) < weights[rows]
        ]
    width = max(varying(X, exactly=True).sum(), 1)
    most = np.clip(_MOST_FLOATS // width, 5 * _BATCH_ROWS, _MOST_ROWS)
    rows = rows[sample_rows(len(rows), most)]
    if len(rows) < fewest:
        return None
    X, y = X[rows], y[rows]
    columns, varies = np.flatnonzero(varying(X, exactly=True)), np.ptp(y, axis=0) > 0
    if not (len(columns) and varies.any()):
        return None
    warp = Warp.of(densify(X[:, columns]), columns)
    y = varies * (y - y.mean(axis=0)) / np.where(varies, y.std(axis=0), 1)
    groups = None if problem.groups is None else problem.groups[rows]
    return Sample(warp, *warp.parts(X), y, groups, problem.outer[rows])


def learn_kernels(
    problem: Problem,
    sample: Sample,
    targets: Array,
    is_smooth: bool,
    may_mix: bool,
) -> NestedKernels:
    """Learn a smooth or a rough kernel for some of the targets, once without each outer fold."""
    sample, (n_rows, n_features) = sample.of_targets(targets), sample.values.shape
    may_mix = may_mix and is_smooth and n_features > 1
    mixes = may_mix and n_features <= min(_MOST_MIXED_FEATURES, n_rows / _ROWS_PER_MIXED_FEATURE)
    may_try = n_features <= min(_MOST_TRIED_FEATURES, n_rows / _ROWS_PER_TRIED_FEATURE)
    n_steps = int(np.clip(n_rows // _ROWS_PER_STEP, _FEWEST_STEPS, _MOST_STEPS))
    seeds = np.random.SeedSequence(problem.seed).spawn(problem.n_outer)
    n_terms = 3 if problem.is_large and is_smooth else 2  # many rows resolve more scales
    size = _SHARED_BATCH_ROWS if problem.shares_metric else _BATCH_ROWS

    def without(fold: int, mixes: bool) -> Likelihood:
        rows, rng = np.flatnonzero(sample.outer != fold), np.random.default_rng(seeds[fold])
        return maximise_likelihood(sample, rows, is_smooth, mixes, n_steps, size, rng, n_terms)

    fits = []
    if may_mix and may_try and not (mixes or problem.shares_metric):
        plain, mixed = map_threaded(partial(without, 0), [False, True])
        mixes = _first_error(mixed, sample) < _MIXING_GAIN * _first_error(plain, sample)
        fits = [mixed if mixes else plain]
    fits += map_threaded(partial(without, mixes=mixes), range(len(fits), problem.n_outer))
    outer = [_kernel_of(fit, sample) for fit in fits]
    for alike in zip(*(fit.parameters for fit in fits), strict=True):
        alike[0].value = np.mean([parameter.value for parameter in alike], axis=0)
    return NestedKernels(targets, _kernel_of(fits[0], sample), outer)


def left_out_errors(covariance: Covariance, warped: Array, y: Array) -> Array:
    """Return a process's leave-one-out errors (Rasmussen and Williams 2006, equation 5.12)."""
    matrix = covariance(warped) + 1
    covariance.add_noise(matrix, 1.0, None)
    factor = inverse_factor(matrix)
    return factor.T @ (factor @ y) / np.sum(factor**2, axis=0)[:, None]


def _first_error(fit: Likelihood, sample: Sample) -> float:
    """Return the size of the errors on rows of the first outer fold, which the fit has not seen."""
    parts = np.flatnonzero(sample.outer == 0), np.flatnonzero(sample.outer != 0)
    tested = parts[0][sample_rows(len(parts[0]), _JUDGED_ROWS // 3)]
    rows = np.r_[tested, parts[1][sample_rows(len(parts[1]), _JUDGED_ROWS - len(tested))]]
    errors = left_out_errors(fit.covariance(), fit.warped(sample, rows), sample.y[rows])
    return float(np.linalg.norm(errors[: len(tested)]))


def _kernel_of(fit: Likelihood, sample: Sample) -> LearnedKernel:
    """Return the kernel at the parameters' present values."""
    warp = sample.warp._replace(rank_shares=expit(fit.rank_logits.value))
    return LearnedKernel(warp, fit.covariance())


def maximise_likelihood(
    sample: Sample,
    rows: Array,
    is_smooth: bool,
    mixes: bool,
    n_steps: int,
    batch_rows: int,
    rng: np.random.Generator,
    n_terms: int = 2,
) -> Likelihood:
    """Take steps on batches of ``rows``, at a rate that falls to zero over the second half."""
    size = min(batch_rows, len(rows))
    mixing_pace = min(1, _BRISK_STEPS / n_steps) if mixes else 0
    fit = Likelihood(sample.values.shape[1], sample.y.shape[1], is_smooth, mixing_pace, n_terms)
    for step in progress(range(n_steps if size > 1 else 0), "metric steps", n_steps):
        if step % _STEPS_PER_PROJECTION == 0:
            everyone = project(fit.warped(sample, rows), fit.projections()[0])
            norms = squared_norms(everyone)
        # One kind of batch for each term: from all rows, down to from the nearest ones.
        reach = round(len(rows) * (size / len(rows)) ** (step % n_terms / (n_terms - 1)))
        batch = rows
        if reach < len(rows):
            squared = norms - 2 * (everyone @ everyone[rng.integers(len(rows))])
            batch = rows[np.argpartition(squared, reach - 1)[:reach]]
        if reach > size:
            batch = rng.choice(batch if batch is rows else np.sort(batch), size, replace=False)
        pace = min(1, 2 * (n_steps - step) / (n_steps + 1))
        for parameter, gradient in zip(fit.parameters, fit.gradients(sample, batch), strict=True):
            parameter.adam(gradient, size / len(rows), pace)
    return fit
