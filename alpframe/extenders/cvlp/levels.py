"""The Laplacian pyramid (Fernández et al. 2020), fitted and cross-validated in the same passes.

Stage 0 is its start, the mean or a ridge regression, and stage l adds the first l levels.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alpframe.extenders.blend.stacking import convex_shares, fade, with_faded
from alpframe.extenders.folds import Folds
from alpframe.extenders.ladder import has_levelled_off, has_passed_minimum
from alpframe.extenders.levels import FittedLevels, fit_levels
from alpframe.extenders.metric.features import has_features
from alpframe.extenders.nested.gaps import Validation, held_out_gaps
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.ridge import Linear, fit_start
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.kernels.operator import Operator
from alpframe.runtime.memory import require_floats
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array

_PILOT_ROWS, _PILOT_FOLDS, _FEWEST_PILOT_TESTS = 1500, 8, 50  # a fraction of a second for a design
_MOST_START_FEATURES = 512  # a wider regression interpolates, and leaves the levels nothing
_STEPS = tuple(2 ** (1 / per_octave) for per_octave in (1, 2, 4, 8))  # the values of mu to try
_WORTHWHILE = 0.996  # a costlier design must beat the score by this factor


class Design(NamedTuple):
    """Whether the start is linear, and the factor between the levels' scales."""

    linear: bool
    mu: float


class Levels(NamedTuple):
    """A fitted pyramid."""

    operator: Operator
    start: Linear
    fitted: FittedLevels
    stage_errors: Array
    """Held out: (levels + 1, tests, targets)."""


def fit_pyramid(
    problem: Problem,
    design: Design,
    folds: Folds,
    is_ordinary: Array | None,
    to_the_end: bool = False,
) -> Levels:
    """Fit levels until the ordinary folds' tests gain no more, or with None to ``max_levels``."""
    points, y, n_folds = problem.points, problem.y, folds.trains.shape[1]
    require_floats(
        8 * (y.size + len(y)) * (1 + n_folds),
        f"Cross-validating {n_folds:,} folds of {len(y):,} rows",
        "Use fewer folds (cv) or fewer targets, or the alp extender.",
    )
    smooth = Smoother(
        problem.kernel.bind(points), "keep", problem.weights, folds if n_folds else None
    )
    if is_ordinary is not None:
        smooth.scored_weights = smooth.scored_weights * is_ordinary
    linear_in = densify(points.rows) if design.linear else np.empty((len(y), 0))
    start, residual = fit_start(problem, linear_in, folds)

    def is_done(curve: Array) -> bool:
        if is_ordinary is None:
            return False
        state = curve, design.mu, smooth.own_share
        return has_levelled_off(*state) or (not to_the_end and has_passed_minimum(*state, len(y)))

    fitted = fit_levels(smooth, residual, problem.sigma0, design.mu, problem.max_levels, is_done)
    stages = np.stack([smooth.errors(residual), *fitted.errors])
    return Levels(smooth.operator, start, fitted, stages)


def nested_stage_errors(
    problem: Problem,
    validation: Validation,
    design: Design,
    outer_points: list[Points],
    to_the_end: bool,
) -> tuple[Array, Array]:
    """Validate each outer fold in its own metric. Return the scales, and the stages' errors.

    The first outer fold decides how deep they all go.
    """
    parts = []
    for fold, points in enumerate(outer_points):
        is_ordinary = None if fold else validation.is_ordinary[problem.outer[validation.rows] == 0]
        folds = validation.folds_of(problem.outer == fold)
        levels = fit_pyramid(
            replace(problem, points=points), design, folds, is_ordinary, to_the_end
        )
        sigmas = levels.fitted.sigmas
        problem = replace(problem, sigma0=sigmas[0], max_levels=len(sigmas))
        parts.append(levels.stage_errors)
    places = np.argsort(problem.outer[validation.rows], kind="stable").argsort()
    return sigmas, np.concatenate(parts, axis=1)[:, places]


def choose_design(problem: Problem, linear: bool, mu: float | None) -> Design:
    """Try a linear start, and then finer steps, by held-out error on a sample of the rows."""
    points, best = problem.points, Design(False, mu or _STEPS[1])
    linear = linear and has_features(points)
    linear = linear and varying(points.X, exactly=True).sum() <= _MOST_START_FEATURES
    if mu and not linear:
        return best
    pilot = _pilot(problem)
    gaps = held_out_gaps(pilot.points, pilot.folds)
    least = _score(pilot, best, gaps)

    def is_taken(design: Design) -> bool:
        nonlocal best, least
        if (score := _score(pilot, design, gaps)) < _WORTHWHILE * least - 1e-12:
            best, least = design, score
        return best is design

    if linear:
        is_taken(best._replace(linear=True))
    if mu is None:
        if is_taken(best._replace(mu=_STEPS[2])):
            is_taken(best._replace(mu=_STEPS[3]))
        else:
            is_taken(best._replace(mu=_STEPS[0]))
    return best


def _score(pilot: Problem, design: Design, gaps: Array) -> float:
    """Return the blended stages' held-out RMSE over the target's deviation, for all targets."""
    rows = pilot.folds.tests.nonzero()[0]
    levels = fit_pyramid(pilot, design, pilot.folds, np.ones(len(rows), dtype=bool))
    fades, roots, squares = fade(gaps, levels.fitted.sigmas), np.sqrt(pilot.precisions[rows]), []
    for target, variance in enumerate(pilot.y.var(axis=0)):
        errors = (with_faded(levels.stage_errors[..., target], fades) * roots).T
        squares.append(np.mean((errors @ convex_shares(errors)) ** 2) / (variance or 1.0))
    return float(np.sqrt(np.mean(squares)))


def _pilot(problem: Problem) -> Problem:
    problem = replace(problem, folds=problem.folds.merged(_PILOT_FOLDS))
    rows = sample_rows(len(problem.y), _PILOT_ROWS)
    if (pilot := problem.take(rows)).folds.tests.sum() >= _FEWEST_PILOT_TESTS:
        return pilot
    tested = np.flatnonzero(problem.folds.tests.any(axis=1))
    pilot = problem.take(np.union1d(rows, tested[sample_rows(len(tested), _PILOT_ROWS)]))
    return pilot if pilot.folds.tests.any() else problem
