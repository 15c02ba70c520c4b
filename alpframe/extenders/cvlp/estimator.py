"""The recipe: learn a metric, cross-validate the members in it, stack them, calibrate."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from alpframe.extenders.blend.members import enter, named_members
from alpframe.extenders.blend.stacking import stack
from alpframe.extenders.blend.trial import Trial
from alpframe.extenders.conformal.calibration import calibrate
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.cvlp import levels, stages
from alpframe.extenders.cvlp.model import MEMBERS, BlendedPyramid
from alpframe.extenders.cvlp.robust import fit_without_strays
from alpframe.extenders.cvlp.trend import plain_trend
from alpframe.extenders.metric.metrics import Coordinates, has_euclidean_features
from alpframe.extenders.nested.gaps import plan_validation
from alpframe.extenders.nested.problem import Problem, make_problem
from alpframe.extenders.nested.skew import sign_limits
from alpframe.extenders.process import GaussianProcessExtender
from alpframe.extenders.process.simulator import may_be_simulated
from alpframe.extenders.ridge import RidgeExtender
from alpframe.extenders.splines import SplineExtender
from alpframe.geometry.neighbors import build_index
from alpframe.kernels import Kernel, stand_in
from alpframe.kernels.base import resolve_kernel
from alpframe.registry import register
from alpframe.runtime.params import check_choice, check_flag, check_number
from alpframe.runtime.types import Array

_MOST_KERNEL_RIDGE_ROWS = 512  # with more rows a metric can be learned, and does better
_FEW_TARGETS = 8  # each has a column in every fold


@register("extender", "cvlp")
class CrossValidatedPyramid(BlendedPyramid):
    """Cross-validated blend of Gaussian processes, ridge regressions and a Laplacian pyramid.

    The most accurate extender. Each member's errors on held-out rows and held-out regions
    settle its share, at each distance from the training rows, and calibrate prediction intervals.
    Above 4,096 rows it approximates, in about linear time. Row order, sparse storage and constant
    columns do not change its result. With another distance than the Euclidean, or a very large
    table that is mostly zeros, the pyramid is its only member.

    Parameters
    ----------
    kernel : Kernel or str
        Of the pyramid. Where a stand-in is much quicker, ``kernel_`` is that: "knn" for "gaussian"
        on a large table, and "gaussian" for "multiscale" on a small one with many targets.
    sigma0 : float or "auto"
        Scale of level 1, as in :class:`LaplacianPyramid`.
    mu : float or "auto"
        Factor by which σ shrinks from level to level. "auto" is 2 beside Gaussian processes,
        and otherwise tries 1, 2, 4 and 8 levels an octave.
    max_levels : int, optional
        The most levels of the pyramid to try.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        The default is 32 shuffled folds, fewer for many rows or targets. For a time series
        pass ``TimeSeriesSplit``.
    group_duplicates : bool
        Keep equal rows in one fold. Right if new rows will not repeat training rows.
    learn_metric : {"full", "scales", "none"}
        "scales" learns how much each feature counts, and how far to go by its ranks. "full" also
        mixes features, unless the rows are too few to support that. Needs the Euclidean metric.
    solve : {"both", "smooth", "none"}
        The Gaussian processes: a smooth one, and a rough one for steps. They need a learned
        metric. On a small table a kernel ridge regression joins them, and a squared-exponential
        process where it may do better.
    linear : bool
        Let a ridge regression join the blend, and a plain trend go on beyond the training range.
    drop : str or list of str, optional
        Members to leave out, by their names in ``shares_``.
    extra_members : list of regressors, names or (name, regressor) pairs, optional
        Further members, as in :class:`BlendExtender`.
    drop_strays : bool
        Leave out, with a warning, the few rows whose targets are far from their held-out
        predictions, if they spoil the fit of the others. A slipped decimal point does.
    local_neighbors : int, optional
        Instead of blending, choose the level for each query from the held-out errors of this many
        training rows around it.
    class_trees : bool
        Inside :class:`ExtenderClassifier`, let gradient-boosted trees join the blend, for sharp
        thresholds. No effect on a numeric target.
    random_state : int, optional
        Seed of the folds and of the metric's search.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    cv_rmse_ : float, or one per column of a 2-D target
        The held-out RMSE of the blend, on rows that neither its metrics nor its shares have seen.
    shares_ : dict
        The share of "constant", "linear", "kernel_ridge", "smooth", "rough",
        "squared_exponential", "sparse", "splines", "pyramid" and each extra member.
    feature_importances_ : array
        Each feature's share of how the predictions vary.
    dropped_rows_ : array
        The training rows that ``drop_strays`` left out.
    loocv_curve_ : array
        The held-out RMSE of the pyramid alone, after each level.
    sigmas_ : array
        The scale of every level tried.
    n_levels_ : int, or one per column
        The pyramid's last level with a share in the blend, or 1. The first stage of
        ``staged_predict`` includes the other members.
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
        solve: Literal["both", "smooth", "none"] = "both",
        linear: bool = True,
        drop: str | Sequence[str] | None = None,
        extra_members: Any = None,
        drop_strays: bool = True,
        local_neighbors: int | None = None,
        class_trees: bool = True,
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
        self.solve = solve
        self.linear = linear
        self.drop = drop
        self.extra_members = extra_members
        self.drop_strays = drop_strays
        self.local_neighbors = local_neighbors
        self.class_trees = class_trees
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("mu", self.mu, above=1, also=["auto"])
        check_flag("group_duplicates", self.group_duplicates)
        check_choice("learn_metric", self.learn_metric, ["full", "scales", "none"])
        check_choice("solve", self.solve, ["both", "smooth", "none"])
        check_flag("drop_strays", self.drop_strays)
        check_flag("linear", self.linear)
        check_flag("class_trees", self.class_trees)
        for name in self._dropped():
            check_choice("member to drop", name, MEMBERS)
        if taken := {"constant", *MEMBERS}.difference(self._dropped()) & set(self._extra()):
            raise ValueError(
                f"cvlp already has a member {min(taken)!r}. Drop that one, or name the extra one "
                "otherwise, in a (name, extender) pair."
            )
        if self.local_neighbors is not None and (self._dropped() or self._extra()):
            raise ValueError("local_neighbors replaces the blend, so it has no members to change.")

    def _fit(self, given: Given) -> Array:
        return fit_without_strays(self, BlendedPyramid._fit, given)

    def _blend(self, trial: Trial) -> Array:
        (self.feature_map_, points, outer_points), solves = self._learn_metric(trial)
        problem, k = replace(trial.problem, points=points), self.local_neighbors
        if solves:
            build_index(points)  # so that no row has to scan a large table for its gap
        trial.validation = validation = plan_validation(problem)

        design = self._design(problem, solves)
        sigmas, stage_errors, fit_pyramid = levels.cross_validate(
            problem, validation, design, outer_points, to_the_end=k is not None
        )
        self.kernel_, self.blend_, self.trend_ = design.kernel, None, None
        self.components_, self.part_names_ = [], list(self._extra())
        if k is None:
            n_used = 0 if "pyramid" in self._dropped() else len(sigmas)
            pyramid = stages.candidate(validation, sigmas[:n_used], stage_errors[: 1 + n_used])
            trial.candidates.append(pyramid)
            enter(trial, self._members(trial, solves))
            shares, errors = stack(trial, trial.candidates)
            self._keep_components(trial.candidates[1:], shares[1:])
            gains = stages.Gains.of(validation.knots, shares[0], len(sigmas))
            self.blend_, n_levels = gains._asdict(), gains.n_levels()
            if self.linear and has_euclidean_features(trial.problem.points):
                self.trend_ = (trend := plain_trend(trial)) and trend._asdict()
        else:
            errors = stages.local_errors(problem, validation, outer_points, stage_errors, k)
            n_levels = np.full(errors.shape[1], len(sigmas))

        self.limits_ = sign_limits(trial.logarithm, trial.given.y[problem.rows])
        y = trial.y[validation.rows]
        errors = y - np.clip(y - errors, *self._scaled_limits())
        neighbors = partial(validation.neighbors, problem, outer_points)
        calibration = calibrate(problem, validation, neighbors, trial.logarithm, errors)
        self._keep_calibration(calibration, trial.problem.points)
        self._keep_probes(trial.problem.points)
        by_level = stage_errors[1:, validation.is_ordinary]
        self._keep_pyramid(problem, fit_pyramid(n_levels.max()), sigmas, by_level, n_levels)
        return errors

    def _members(self, trial: Trial, solves: bool) -> dict[str, Any]:
        """Return the members beside the pyramid that suit this table, the cheapest first."""
        problem, process = trial.problem, partial(GaussianProcessExtender, approximation="blocks")
        members: dict[str, Any] = {}
        if self.linear and has_euclidean_features(problem.points):
            members["linear"] = RidgeExtender()
        if solves and len(problem.y) <= _MOST_KERNEL_RIDGE_ROWS:
            members["kernel_ridge"] = RidgeExtender(basis="gaussian")
        if solves and problem.is_large:
            if not problem.is_classes:  # an indicator is no sum of few terms
                members["splines"] = SplineExtender()
            members["sparse"] = process(smoothness="smooth", approximation="landmarks")
        if solves:
            members |= {kind: process(smoothness=kind) for kind in self._kinds(trial)}
        if self.solve != "none" and self.learn_metric != "none" and may_be_simulated(problem):
            members["squared_exponential"] = process(smoothness="squared_exponential")
        return {n: m for n, m in members.items() if n not in self._dropped()} | self._extra()

    def _learn_metric(self, trial: Trial) -> tuple[Coordinates, bool]:
        """Return the pyramid's coordinates, and whether Gaussian processes join it."""
        points, solves = trial.problem.points, self.solve != "none" and not self.local_neighbors
        if self.learn_metric != "none" and points.metric not in ("euclidean", "precomputed"):
            warnings.warn(
                f"Under the {points.metric} metric cvlp is only its pyramid: the learned metric, "
                "the Gaussian processes and the ridge regressions need the euclidean one. Use "
                "that, or accept this with learn_metric=none.",
                stacklevel=6,
            )
        if self.learn_metric == "none":
            return Coordinates(None, points, [points]), False
        metrics = trial.metrics(may_mix=self.learn_metric == "full", by_target=solves)
        solves = solves and bool(metrics.of(*self._kinds(trial)))
        return metrics.coordinates(), solves

    def _kinds(self, trial: Trial) -> list[Literal["smooth", "rough"]]:
        is_rough = self.solve == "both" and "rough" not in self._dropped()
        return ["smooth", "rough"] if is_rough and trial.metrics().may_be_rough else ["smooth"]

    def _design(self, problem: Problem, solves: bool) -> levels.Design:
        """Choose the pyramid, with a stand-in for its kernel where that is much quicker."""
        kernel, mu = resolve_kernel(self.kernel), None if self.mu == "auto" else float(self.mu)
        if problem.is_large and solves:  # the processes see the coarser scales
            kernel = stand_in(kernel, "for_many_rows")
        elif not problem.is_large and problem.y.shape[1] > _FEW_TARGETS:
            kernel = stand_in(kernel, "for_many_columns")
        design = levels.Design(kernel, self.sigma0, self.max_levels, mu or 2.0)
        if solves or "pyramid" in self._dropped():  # beside processes, a better one adds nothing
            return design
        return levels.choose_design(problem, design, self.linear, mu)

    def _problem(self, given: Given, y: Array) -> Problem:
        return make_problem(given, y, self.random_state, self.group_duplicates)

    def _dropped(self) -> Sequence[str]:
        return [self.drop] if isinstance(self.drop, str) else self.drop or []

    def _extra(self) -> dict[str, Any]:
        return named_members(self.extra_members, "extra_members", n_jobs=self.n_jobs)
