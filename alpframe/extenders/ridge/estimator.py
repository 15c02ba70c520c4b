"""Ridge regression as an extender, and as a member of a blend."""

from typing import Any, Literal

import numpy as np

from alpframe.extenders.blend.stack import Stack
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.metric.features import Warp
from alpframe.extenders.ridge.regression import fit_ridge, is_exact
from alpframe.geometry.points import densify
from alpframe.registry import register
from alpframe.runtime.memory import require_floats
from alpframe.runtime.params import check_choice
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array


@register("extender", "ridge")
class RidgeExtender(Stack):
    """Ridge regression on the standardised features, averaged over the penalties that do well.

    It suits wide tables. A skewed target is also fitted through its logarithm. A feature counts
    only up to one range beyond its training values.

    Parameters
    ----------
    basis : {"linear", "gaussian"}
        "gaussian" is a kernel ridge regression, averaged over four widths too. Its time grows
        with the cube of the rows.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, which share one decomposition.
    random_state : int, optional
        Seed of the folds.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    cv_rmse_ : float, or one per column of a 2-D target

    Examples
    --------
    >>> from alpframe import RidgeExtender
    >>> RidgeExtender().fit([[0], [1], [2], [3]], [1, 3, 5, 7]).predict([[4]]).round(2)
    array([9.])
    """

    def __init__(
        self,
        *,
        basis: Literal["linear", "gaussian"] = "linear",
        cv: Any = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.basis = basis
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_choice("basis", self.basis, ["linear", "gaussian"])

    def candidates(self, trial: Trial) -> list[Candidate]:
        (warp, rows), logarithm = standardised(trial), trial.logarithm
        is_kernel, both = self.basis == "gaussian" and rows.size > 0, logarithm.both(trial.y)
        model, predictions = fit_ridge(trial.problem, trial.validation, warp, rows, both, is_kernel)
        # A straight line in the logarithm explodes on an outlying row, so it ends with the targets.
        highest, is_trusted = logarithm(trial.y).max(axis=0), np.zeros_like(logarithm.is_skewed)
        exact = is_exact(both[trial.validation.rows], predictions)
        is_trusted[logarithm.is_skewed] = exact[len(highest) :]
        logarithm = logarithm._replace(highest=np.where(is_trusted, logarithm.highest, highest))
        name = "kernel_ridge" if is_kernel else "linear"
        return [trial.candidate(name, predictions, lambda: model, logarithm=logarithm)]


def standardised(trial: Trial) -> tuple[Warp, Array]:
    """Return the way to standardise the columns that vary, and the rows in them."""

    def build() -> tuple[Warp, Array]:
        columns = np.flatnonzero(varying(trial.X, exactly=True))
        what = f"A dense copy of {len(trial.y):,} rows of {len(columns):,} features"
        require_floats(3 * len(trial.y) * len(columns), what, "Use fewer features, or alp.")
        warp = Warp.of(densify(trial.X[:, columns]), columns)
        return warp, warp.standardised(trial.X)

    return trial.shared("standardised", build)
