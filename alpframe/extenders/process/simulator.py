"""The squared-exponential process's kernels, and whether they are worth learning."""

import numpy as np

from alpframe.extenders.blend.stacking import forms_of
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.metric.covariance import Covariance
from alpframe.extenders.metric.learning import (
    LearnedKernel,
    NestedKernels,
    draw_sample,
    left_out_errors,
)
from alpframe.extenders.metric.likelihood import Sample
from alpframe.extenders.metric.metrics import has_euclidean_features
from alpframe.extenders.metric.squared_exponential import MOST_ROWS, Search, covariance_at
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_FEWEST_ROWS = 8
# It has two parameters for each feature. With more features than this, than half the rows, or than
# twice their square root, a search costs much and mostly fits chance.
_MOST_FEATURES = 40
# With more rows than a search takes, the others follow a very smooth target to this share of its
# deviation. A larger error is noise, and even the first search would be wasted.
_NEARLY_EXACT = 0.15
_PILOT_ROWS = 1024  # whose leave-one-out errors judge the first search
# The pilot's error must be below this much of the others'. The search has seen its rows, which
# flatters it. Without noise, a few rows make most of either error, so the comparison is rough.
_WORTHWHILE, _WORTHWHILE_WITHOUT_NOISE = 0.9, 3.0


def may_be_simulated(problem: Problem) -> bool:
    """Tell whether a table has the shape for this process: few features, and numbers to predict."""
    if problem.shares_metric or problem.is_large or not has_euclidean_features(problem.points):
        return False
    most = min(_MOST_FEATURES, len(problem.y) / 2, 2 * np.sqrt(len(problem.y)))
    return len(problem.y) >= _FEWEST_ROWS and problem.points.varying_columns.sum() <= most


def simulator_kernels(trial: Trial, rivals: list[Candidate]) -> list[NestedKernels]:
    """Learn a kernel for each set of targets on which it may beat the ``rivals``."""
    if (sample := draw_sample(trial.problem, trial.y, _FEWEST_ROWS)) is None:
        return []
    learned = (_learn(trial, sample, targets, rivals) for targets in trial.metrics().target_sets)
    return [kernels for kernels in learned if kernels is not None]


def _learn(
    trial: Trial, sample: Sample, targets: Array, rivals: list[Candidate]
) -> NestedKernels | None:
    problem, varying = trial.problem, targets[sample.y[:, targets].any(axis=0)]
    to_beat = np.array([_least_error(trial, rivals, target) for target in varying])
    is_noisy = np.isfinite(to_beat) & (to_beat > _NEARLY_EXACT) & (len(sample.y) > 2 * MOST_ROWS)
    if is_noisy.all():
        return None
    X, y = sample.values, sample.y[:, varying]

    def without(fold: int) -> Search:
        rows = np.flatnonzero(sample.outer != fold)
        rows = rows[sample_rows(len(rows), MOST_ROWS)] if len(rows) else np.arange(2)
        return Search(X[rows], y[rows])

    def kernel(parameters: Array) -> LearnedKernel:
        covariance = covariance_at(parameters, len(problem.y))
        if problem.is_large:  # the way through the landmarks rounds more
            covariance = Covariance(*covariance[:-1])
        return LearnedKernel(sample.warp, covariance)

    outer, some = [without(0).best()], sample_rows(len(y), _PILOT_ROWS)
    errors = left_out_errors(kernel(outer[0]).covariance, X[some], y[some])
    is_rough = (to_beat < _NEARLY_EXACT) & (len(y) <= 2 * MOST_ROWS)
    allowed = to_beat * np.where(is_rough, _WORTHWHILE_WITHOUT_NOISE, _WORTHWHILE)
    if np.all(np.sqrt(np.mean(errors**2, axis=0)) > allowed):
        return None
    outer += map_threaded(lambda fold: without(fold).best(), range(1, problem.n_outer))
    final = outer[0] if problem.n_outer == 1 else without(problem.n_outer).best(*outer)
    return NestedKernels(targets, kernel(final), list(map(kernel, outer)))


def _least_error(trial: Trial, rivals: list[Candidate], target: Array) -> float:
    """Return the best rival's held-out RMSE, as a share of the target's deviation."""
    is_ordinary = trial.validation.is_ordinary
    errors = [forms[:, is_ordinary] for each in rivals if (forms := forms_of(each, target)).size]
    squares = [np.mean(forms**2, axis=(1, 2)).min() for forms in errors]
    return float(np.sqrt(min(squares, default=np.inf)) / trial.y[:, target].std())
