"""The Gaussian processes as an extender, and as members of a blend."""

from typing import Any, Literal

from alpframe.extenders.blend.stack import Stack
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.learning import NestedKernels
from alpframe.extenders.process.gaussian_process import fit_gaussian_process
from alpframe.extenders.process.pilot import is_promising
from alpframe.extenders.process.simulator import may_be_simulated, simulator_kernels
from alpframe.extenders.process.sparse_process import fit_sparse_process
from alpframe.extenders.ridge import RidgeExtender
from alpframe.registry import register
from alpframe.runtime.params import check_choice
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_KINDS = ("rough", "smooth", "squared_exponential")


@register("extender", "process")
class GaussianProcessExtender(Stack):
    """Gaussian process whose length scales, input warp and noise are learned from the target.

    It is exact up to 4,096 rows, and takes about linear time beyond. A skewed target is also
    fitted through its logarithm. With too few rows to learn from, it is a kernel ridge regression.

    Parameters
    ----------
    smoothness : {"auto", "rough", "smooth", "squared_exponential"}
        "rough" follows steps along single features, and "smooth" is Matérn's 3/2.
        "squared_exponential" suits simulators, and goes down to no noise. "auto" blends those
        that suit the table.
    approximation : {"auto", "blocks", "landmarks"}
        For a large table. Blocks follow fine detail, and landmarks average out more noise.
        "auto" blends them.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, which share one factorisation.
    random_state : int, optional
        Seed of the folds and of the search.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    shares_ : dict
        Of the processes that were tried.
    cv_rmse_ : float, or one per column of a 2-D target

    Examples
    --------
    >>> import numpy as np
    >>> from alpframe import GaussianProcessExtender
    >>> X = np.linspace(0, 3, 40)[:, None]
    >>> GaussianProcessExtender().fit(X, np.sin(X[:, 0])).predict([[np.pi / 2]]).round(2)
    array([1.])
    """

    def __init__(
        self,
        *,
        smoothness: Literal["auto", "rough", "smooth", "squared_exponential"] = "auto",
        approximation: Literal["auto", "blocks", "landmarks"] = "auto",
        cv: Any = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.smoothness = smoothness
        self.approximation = approximation
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_choice("smoothness", self.smoothness, ["auto", *_KINDS])
        check_choice("approximation", self.approximation, ["auto", "blocks", "landmarks"])

    def candidates(self, trial: Trial) -> list[Candidate]:
        metrics, own, is_auto = trial.metrics(), [], self.smoothness == "auto"
        kinds = [kind for kind in ("smooth", "rough") if kind == self.smoothness]
        if is_auto:
            kinds = ["smooth", "rough"] if metrics.may_be_rough else ["smooth"]
        way = self.approximation if trial.problem.is_large else "blocks"
        for kernels in metrics.of(*kinds):
            is_smooth = kernels.final.covariance.is_smooth
            if way == "landmarks" or (way == "auto" and is_smooth):
                own.append(_candidate(trial, "sparse", kernels))
            if way != "landmarks" and is_promising(trial, kernels, trial.candidates + own):
                own.append(_candidate(trial, "smooth" if is_smooth else "rough", kernels))
        if not kinds or (is_auto and may_be_simulated(trial.problem)):
            name = "sparse" if way == "landmarks" else "squared_exponential"
            learned = simulator_kernels(trial, trial.candidates + own)
            own += [_candidate(trial, name, kernels) for kernels in learned]
        covered = {target for each in trial.candidates + own for target in each.targets}
        if len(covered) < trial.y.shape[1] or (kinds and metrics.sample is None):
            own += RidgeExtender(basis="gaussian").candidates(trial)
        return own


def _candidate(trial: Trial, name: str, kernels: NestedKernels) -> Candidate:
    """Cross-validate a process, each outer fold with its own kernel."""
    problem, validation = trial.problem, trial.validation
    logarithm = trial.logarithm.take(kernels.targets)
    fit = fit_sparse_process if name == "sparse" else fit_gaussian_process
    both = logarithm.both(problem.y[:, kernels.targets])

    def without(fold: int) -> tuple[Any, Array]:
        return fit(problem, kernels.outer[fold], both, validation.folds_of(problem.outer == fold))

    threads = 1 if problem.is_large else None  # a large table's blocks take them
    predictions = both[validation.rows]
    for fold, outcome in enumerate(map_threaded(without, range(problem.n_outer), threads)):
        model, errors = outcome
        predictions[problem.outer[validation.rows] == fold] -= errors

    def final() -> Any:
        if problem.n_outer == 1:  # whose kernel is the final one
            return model
        n_folds = int(name == "sparse")  # on which that process chooses its penalty
        folds = Folds(problem.folds.trains[:, :n_folds], problem.folds.tests[:, :n_folds])
        return fit(problem, kernels.final, both, folds)[0]

    return trial.candidate(name, predictions, final, kernels.targets, logarithm)
