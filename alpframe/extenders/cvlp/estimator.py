"""The pyramid that settles all its choices by cross-validation."""

from typing import Any, Literal, Self

import numpy as np

from alpframe.extenders.cvlp.blend import fade
from alpframe.extenders.cvlp.features import FeatureMap
from alpframe.extenders.cvlp.search import choose_design, propose_features
from alpframe.extenders.cvlp.trend import Trend
from alpframe.extenders.cvlp.trial import Design, Problem, Trial, run_trial
from alpframe.extenders.folds import make_folds
from alpframe.extenders.held_out import Calibration, calibrate, local_levels
from alpframe.extenders.pyramid import Pyramid
from alpframe.extenders.weights import as_importance, weighted_rows
from alpframe.geometry.distinct import distinct_rows
from alpframe.geometry.neighbors import nearest, nearest_others
from alpframe.geometry.points import densify
from alpframe.kernels.base import Kernel, resolve_kernel
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_flag, check_number
from alpframe.runtime.threads import own_threads_only, thread_limit
from alpframe.runtime.types import Array, Matrix, Table


@register("extender", "cvlp")
class CrossValidatedPyramid(Pyramid):
    """Pyramid with learned feature scales and cross-validated levels: the most accurate extender.

    Every fold is one more masked column in the kernel pass that fits the model. The held-out
    errors blend the levels, choose the ladder's step, decide whether a learned metric and a linear
    first level help, and calibrate prediction intervals.

    Parameters
    ----------
    kernel : Kernel or str
    sigma0 : float or "auto"
        Scale of level 1, as in :class:`LaplacianPyramid`.
    mu : float or "auto"
        Factor by which σ shrinks from level to level. "auto" tries 1, 2, 4 and 8 levels an octave.
    max_levels : int, optional
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, fewer for very many rows or targets. For a time series
        pass ``TimeSeriesSplit``.
    group_duplicates : bool
        Keep equal rows in one fold. Right if new rows will not repeat training rows.
    learn_metric : {"full", "scales", "none"}
        "scales" learns how much each feature counts, and whether to undo its skew. "full" also
        mixes features, if there are at most 32. Needs dense input and the Euclidean metric.
    linear : bool
        Try a ridge regression before the first level, for at most 512 dense features.
    local_neighbors : int, optional
        Instead of blending, choose the level for each query from the held-out errors of this many
        training rows around it.
    random_state : int, optional
        Seed of the folds and of the metric's search.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    cv_rmse_ : float, or one per column of a 2-D target
        The held-out RMSE of the model as it predicts.
    loocv_curve_ : array
        The held-out RMSE after each single level.
    sigmas_ : array
        The scale of every level tried.
    n_levels_ : int, or one per column
        The last level with a share in the blend.
    mu_ : float

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from alpframe import CrossValidatedPyramid
    >>> X, y = make_friedman1(600, noise=0.5, random_state=0)
    >>> model = CrossValidatedPyramid().fit(X[:500], y[:500])
    >>> model.score(X[500:], y[500:]) > 0.95
    True
    >>> lower, upper = model.predict_interval(X[500:], coverage=0.9)
    """

    def __init__(
        self,
        *,
        kernel: Kernel | str | None = "gaussian",
        sigma0: float | str = "auto",
        mu: float | str = "auto",
        max_levels: int | None = None,
        cv: Any = None,
        group_duplicates: bool = False,
        learn_metric: Literal["full", "scales", "none"] = "full",
        linear: bool = True,
        local_neighbors: int | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.kernel = kernel
        self.sigma0 = sigma0
        self.mu = mu
        self.max_levels = max_levels
        self.cv = cv
        self.group_duplicates = group_duplicates
        self.learn_metric = learn_metric
        self.linear = linear
        self.local_neighbors = local_neighbors
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1, also=["auto"])
        if isinstance(self.cv, str | float | int | np.number):
            check_number("cv", self.cv, at_least=2, whole=True)
        check_flag("group_duplicates", self.group_duplicates)
        check_choice("learn_metric", self.learn_metric, ["full", "scales", "none"])
        check_flag("linear", self.linear)

    def fit(self, X: Table, y: Table, sample_weight: Table = None, groups: Table = None) -> Self:
        """Fit to rows ``X`` and a target ``y``. Rows with equal ``groups`` share a fold."""
        points, y = self._checked_input(X, y)
        copies = distinct_rows(points).inverse if self.group_duplicates else None
        folds = make_folds(self.cv, points.X, y, self.random_state, groups, copies)
        points, rows, weights = weighted_rows(points, sample_weight)
        y, folds = self._learn_units(y[rows]), folds.take(rows)
        if not folds.tests.any():
            raise ValueError(
                "No fold has both rows to train on and rows to test. "
                "Give at least two groups or distinct rows, or another cv."
            )
        self.kernel_ = resolve_kernel(self.kernel)
        settings = self.kernel_, self.sigma0, self.max_levels
        with thread_limit(self.n_jobs), own_threads_only():
            problem, design = self._search(
                Problem(points, y, as_importance(weights), folds, *settings)
            )
            trial = run_trial(problem, design, to_the_end=self.local_neighbors is not None)
            self._keep_trial(trial, problem.optimism)
        return self

    def predict_interval(self, X: Table, coverage: float = 0.9) -> tuple[Array, Array]:
        """Return bounds that hold the target of about ``coverage`` of new rows.

        They are conformal, from the held-out errors, and wider where those are large nearby. New
        rows must be like the training rows; see :meth:`novelty_score`.
        """
        check_number("coverage", coverage, above=0, below=1)
        centre, X = self.predict(X), self._checked_queries(X)
        calibration, scored = Calibration(**self.calibration_), self._scored_points()
        with thread_limit(self.n_jobs):
            widths = [calibration.half_widths(scored, part, coverage) for part in self._batches(X)]
        half = self._scaled_back(np.concatenate(widths))
        return centre - half, centre + half

    def _search(self, problem: Problem) -> tuple[Problem, Design]:
        features, judged = propose_features(problem, self.learn_metric, self.random_state)
        mu = None if self.mu == "auto" else float(self.mu)
        design = choose_design(judged, features, self.linear, mu)
        return problem if design.features is None else judged, design

    def _keep_trial(self, trial: Trial, optimism: float) -> None:
        features = trial.design.features
        self.feature_map_ = None if features is None else features._asdict()
        self.trend_ = trial.trend._asdict()
        self.loocv_curve_ = self._scaled_back(trial.descent.curve)
        self._keep(trial.smooth, trial.descent, trial.blend.gains)
        self.faded_shares_ = trial.blend.faded_shares[: len(self.gains_)]
        scored, errors = self._scored_points(), trial.blend.errors
        if self.level_errors_ is not None:
            neighbors = nearest_others(scored, self.local_neighbors or 1).indices
            levels = local_levels(self.level_errors_, neighbors)
            errors = np.take_along_axis(np.stack(trial.descent.errors), levels[None], axis=0)[0]
        errors = optimism * errors
        self.calibration_ = calibrate(scored, errors)._asdict()
        self.cv_rmse_ = self._scaled_back(trial.smooth.rmse(errors)[None])[0]

    def _features(self, X: Matrix) -> Matrix:
        return X if self.feature_map_ is None else FeatureMap(**self.feature_map_)(densify(X))

    def _steps(self, X: Matrix) -> Array:
        steps, rows = super()._steps(X), self.points_.prepare(X)
        if self.level_errors_ is None:
            fades = fade(nearest(self.points_, rows, 1).squared[:, 0], self.sigmas_[: len(steps)])
            steps *= 1 - self.faded_shares_[:, None] * (1 - fades[..., None])
        steps[0] += Trend(**self.trend_)(rows)
        return steps
