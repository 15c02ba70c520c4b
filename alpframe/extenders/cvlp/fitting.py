"""A fit from end to end: learn metrics, cross-validate the components, stack them, calibrate."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from alpframe.extenders.blend.components import (
    Candidate,
    process_candidate,
    ridge_candidate,
    spline_candidate,
)
from alpframe.extenders.blend.stacking import fit_blend, local_errors
from alpframe.extenders.conformal.intervals import Calibration, calibrate
from alpframe.extenders.cvlp.levels import (
    Design,
    Levels,
    choose_design,
    fit_pyramid,
    nested_stage_errors,
)
from alpframe.extenders.cvlp.trend import plain_trend
from alpframe.extenders.metric.features import FeatureMap, Warp, has_features
from alpframe.extenders.metric.learning import NestedKernels, draw_sample, learn_kernels
from alpframe.extenders.metric.targets import agreeing_targets
from alpframe.extenders.nested.gaps import Validation, plan_validation
from alpframe.extenders.nested.problem import Problem, no_folds
from alpframe.extenders.nested.skew import Logarithm
from alpframe.extenders.process.pilot import is_promising
from alpframe.geometry import Points
from alpframe.geometry.neighbors import build_index
from alpframe.geometry.points import densify
from alpframe.kernels import Kernel, stand_in
from alpframe.runtime.rounding import varying
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_MOST_ROUGH_FEATURES = 512  # Manhattan distances are no matrix product, and cost too much beyond
_MOST_KERNEL_RIDGE_ROWS = 512  # with more rows a metric can be learned, and does better
_FEW_TARGETS = 8  # each has a column in every fold

Stored = dict[str, Any]


class Fit(NamedTuple):
    """What the estimator keeps."""

    kernel: Kernel
    feature_map: FeatureMap | None
    levels: Levels
    """With the scales and held-out errors of every level tried."""
    n_levels: Array
    blend: Stored | None
    components: list[Stored]
    trend: Stored | None
    calibration: Calibration
    errors: Array
    """The blend's held-out errors in the ordinary folds: (tests, targets)."""


def fit_all(settings: Any, problem: Problem, logarithm: Logarithm, limits: Array) -> Fit:
    """Fit with the estimator's ``settings``. No prediction passes ``limits``: (2, targets)."""
    neighbors = settings.local_neighbors
    is_local = neighbors is not None
    may_solve = settings.solve != "none" and not is_local
    kernels = _learn_kernels(settings, problem, logarithm, may_solve)
    processes = kernels if may_solve else []
    feature_map, in_metric, outer_points = _into_metric(problem, kernels)
    in_metric = replace(in_metric, kernel=_pyramid_kernel(problem, bool(processes)))
    if processes:
        build_index(in_metric.points)  # so that no row has to scan a large table for its gap
    validation = plan_validation(in_metric, settings.random_state)

    # The pyramid's held-out errors after each stage.
    mu = None if settings.mu == "auto" else float(settings.mu)
    design = Design(False, mu or 2.0)  # beside processes, a better pyramid adds nothing
    if not processes:
        design = choose_design(in_metric, settings.linear, mu)
    levels = None
    if len(outer_points) == 1:
        levels = fit_pyramid(in_metric, design, validation.folds, validation.is_ordinary, is_local)
        sigmas, stages = levels.fitted.sigmas, levels.stage_errors
    else:
        sigmas, stages = nested_stage_errors(in_metric, validation, design, outer_points, is_local)

    # The other components, and the blend of them all.
    if is_local:
        errors = local_errors(problem, validation, outer_points, stages, neighbors)
        blend, trend, components, n_levels = None, None, [], np.full(errors.shape[1], len(sigmas))
    else:
        candidates, trend = _candidates(
            problem, validation, logarithm, settings.linear, processes, stages
        )
        stacked, shares, errors = fit_blend(
            problem, validation, logarithm, sigmas, stages, candidates
        )
        blend, n_levels = stacked._asdict(), stacked.n_levels()
        components = [c.stored(s) for c, s in zip(candidates, shares, strict=True) if s.any()]
    errors = problem.y[validation.rows] - np.clip(problem.y[validation.rows] - errors, *limits)
    calibration = calibrate(problem, validation, outer_points, logarithm, errors)

    if levels is None:  # the outer folds' pyramids were each in a metric of their own
        in_use = replace(in_metric, sigma0=sigmas[0], max_levels=n_levels.max())
        levels = fit_pyramid(in_use, design, no_folds(len(problem.y)), None)
    tried = levels.fitted._replace(sigmas=sigmas, errors=list(stages[1:, validation.is_ordinary]))
    pyramid = in_metric.kernel, feature_map, levels._replace(fitted=tried), n_levels
    return Fit(*pyramid, blend, components, trend, calibration, errors[validation.is_ordinary])


def _learn_kernels(
    settings: Any, problem: Problem, logarithm: Logarithm, may_solve: bool
) -> list[NestedKernels]:
    """Return a smooth and maybe a rough kernel for each set of targets, or none."""
    if settings.learn_metric == "none" or not _has_euclidean_features(problem.points):
        return []
    seed, may_mix = settings.random_state, settings.learn_metric == "full"
    if (sample := draw_sample(problem, logarithm.unless_tied(problem.y)(problem.y), seed)) is None:
        return []
    sets, kinds = [np.arange(problem.y.shape[1])], [True]
    if may_solve and not problem.shares_metric:
        sets = agreeing_targets(sample, seed)
    # Coordinates have no steps for a rough kernel to find.
    may_be_rough = not problem.is_map and len(sample.warp.columns) <= _MOST_ROUGH_FEATURES
    if may_solve and settings.solve == "both" and may_be_rough:
        kinds.append(False)

    def learn(job: tuple[Array, bool]) -> NestedKernels:
        return learn_kernels(problem, sample, *job, may_mix, seed)

    threads = None if problem.n_outer == 1 else 1  # or else the outer folds take them
    return list(map_threaded(learn, list(product(sets, kinds)), threads))


def _pyramid_kernel(problem: Problem, has_processes: bool) -> Kernel:
    """Return the given kernel, or its stand-in where that is much quicker on this table."""
    if problem.is_large:  # the processes see the coarser scales
        return stand_in(problem.kernel, "for_many_rows") if has_processes else problem.kernel
    is_wide = problem.y.shape[1] > _FEW_TARGETS
    return stand_in(problem.kernel, "for_many_columns") if is_wide else problem.kernel


def _into_metric(
    problem: Problem, kernels: list[NestedKernels]
) -> tuple[FeatureMap | None, Problem, list[Points]]:
    """Return the first kernel's map, the problem under it, and each outer fold's own points."""
    if not kernels:
        return None, problem, [problem.points]
    X, (_, final, outer) = problem.points.X, kernels[0]
    feature_map = final.feature_map(X)
    points = Points(feature_map(X))
    own = [Points(each.feature_map(X)(X)) for each in outer] if outer[1:] else [points]
    return feature_map, replace(problem, points=points), own


def _candidates(
    problem: Problem,
    validation: Validation,
    logarithm: Logarithm,
    linear: bool,
    processes: list[NestedKernels],
    stage_errors: Array,
) -> tuple[list[Candidate], Stored | None]:
    """Cross-validate the components beside the pyramid, the cheapest first. Also find a trend."""
    candidates, trend = _ridges(problem, validation, logarithm, linear, bool(processes))
    for kernels in processes:
        if problem.is_large and kernels.final.covariance.is_smooth:
            if not problem.is_classes:  # an indicator is no sum of few terms
                candidates.append(spline_candidate(problem, validation, logarithm, kernels))
            candidates.append(
                process_candidate(problem, validation, logarithm, kernels, is_sparse=True)
            )
        if is_promising(problem, validation, logarithm, kernels, stage_errors, candidates):
            candidates.append(process_candidate(problem, validation, logarithm, kernels))
    return candidates, trend


def _ridges(
    problem: Problem,
    validation: Validation,
    logarithm: Logarithm,
    linear: bool,
    has_processes: bool,
) -> tuple[list[Candidate], Stored | None]:
    """Cross-validate the ridge regressions, and look for a plain trend."""
    X, kinds = problem.points.X, [False] if linear else []
    if has_processes and len(problem.y) <= _MOST_KERNEL_RIDGE_ROWS:
        kinds.append(True)
    if not (kinds and _has_euclidean_features(problem.points)):
        return [], None
    columns = np.flatnonzero(varying(X, exactly=True))
    warp = Warp.of(densify(X[:, columns]), columns)
    rows = warp.standardised(X)
    trend = plain_trend(problem, warp, rows) if linear else None
    candidates = [
        ridge_candidate(problem, validation, logarithm, warp, rows, kind) for kind in kinds
    ]
    return candidates, None if trend is None else trend._asdict()


def _has_euclidean_features(points: Points) -> bool:
    return points.metric == "euclidean" and has_features(points)
