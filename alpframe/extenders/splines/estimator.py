"""The additive model as an extender, and as a member of a blend."""

from typing import Any

import numpy as np

from alpframe.extenders.blend.stack import Stack
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.metric.learning import NestedKernels
from alpframe.extenders.nested.problem import no_folds
from alpframe.extenders.ridge import RidgeExtender
from alpframe.extenders.splines.additive import fit_splines
from alpframe.registry import register


@register("extender", "splines")
class SplineExtender(Stack):
    """Sum of splines in the twelve features that matter most, and in up to six pairs of them.

    It suits many noisy rows. A skewed target is also fitted through its logarithm. With too few
    rows to choose features, it is a linear ridge regression.

    Parameters
    ----------
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, fewer for many rows.
    random_state : int, optional
        Seed of the folds and of the search for features.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    cv_rmse_ : float, or one per column of a 2-D target

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from alpframe import SplineExtender
    >>> X, y = make_friedman1(600, noise=0.5, random_state=0)
    >>> SplineExtender().fit(X[:500], y[:500]).score(X[500:], y[500:]) > 0.9
    True
    """

    def __init__(
        self, *, cv: Any = None, random_state: int | None = 0, n_jobs: int | None = None
    ) -> None:
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def candidates(self, trial: Trial) -> list[Candidate]:
        own = [_candidate(trial, kernels) for kernels in trial.metrics().of("smooth")]
        return own or RidgeExtender().candidates(trial)


def _candidate(trial: Trial, kernels: NestedKernels) -> Candidate:
    problem, validation = trial.problem, trial.validation
    logarithm = trial.logarithm.take(kernels.targets)
    both = logarithm.both(problem.y[:, kernels.targets])
    if problem.is_large:  # so many rows are not flattered by one choice of terms
        model, predictions = fit_splines(problem, kernels.outer[0], both, validation.folds, 0)
        return trial.candidate("splines", predictions, lambda: model, kernels.targets, logarithm)
    predictions = np.empty_like(both[validation.rows])
    for fold, kernel in enumerate(kernels.outer):
        is_own = problem.outer == fold
        outcome = fit_splines(problem, kernel, both, validation.folds_of(is_own), fold)
        predictions[is_own[validation.rows]] = outcome[1]

    def final() -> Any:
        return fit_splines(problem, kernels.final, both, no_folds(len(both)), problem.n_outer)[0]

    return trial.candidate("splines", predictions, final, kernels.targets, logarithm)
