"""The Laplacian pyramid (Fernández et al. 2020), fitted and cross-validated in the same passes.

It starts from the mean, or from a ridge regression.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alpframe.extenders.blend.stacking import convex_shares
from alpframe.extenders.cvlp.stages import fade, with_faded
from alpframe.extenders.folds import Folds
from alpframe.extenders.ladder import has_levelled_off, has_passed_minimum
from alpframe.extenders.levels import FittedLevels, fit_levels
from alpframe.extenders.metric.features import has_features
from alpframe.extenders.nested.gaps import Validation, held_out_gaps
from alpframe.extenders.nested.problem import Problem, no_folds
from alpframe.extenders.ridge.regression import Linear, fit_start
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.kernels import Kernel
from alpframe.kernels.operator import Operator
from alpframe.runtime.memory import require_floats
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array

_PILOT_ROWS, _PILOT_FOLDS, _FEWEST_PILOT_TESTS = 1500, 8, 50  # a fraction of a second for a design
_MOST_START_FEATURES = 512  # a wider regression interpolates, and leaves the levels nothing
_STEPS = tuple(2 ** (1 / per_octave) for per_octave in (1, 2, 4, 8))  # the values of mu to try
_WORTHWHILE = 0.996  # a costlier design must beat the score by this factor


class Design(NamedTuple):
    """The kernel and its scales, and whether the start is linear."""

    kernel: Kernel
    sigma0: float | str
    max_levels: int | None
    mu: float
    linear: bool = False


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
        design.kernel.bind(points), "keep", problem.weights, folds if n_folds else None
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

    fitted = fit_levels(smooth, residual, design.sigma0, design.mu, design.max_levels, is_done)
    stages = np.stack([smooth.errors(residual), *fitted.errors])
    return Levels(smooth.operator, start, fitted, stages)


def cross_validate(
    problem: Problem,
    validation: Validation,
    design: Design,
    outer_points: list[Points],
    to_the_end: bool,
) -> tuple[Array, Array, Callable[[int], Levels]]:
    """Return the scales, the stages' errors, and a way to the first levels of all rows' pyramid.

    Each outer fold is validated in its own metric, and the first decides how deep they all go.
    """
    if len(outer_points) == 1:
        whole = fit_pyramid(problem, design, validation.folds, validation.is_ordinary, to_the_end)
        return whole.fitted.sigmas, whole.stage_errors, lambda n_levels: whole

    def fit(n_levels: int) -> Levels:
        return fit_pyramid(
            problem, design._replace(max_levels=n_levels), no_folds(len(problem.y)), None
        )

    parts = []
    for fold, points in enumerate(outer_points):
        is_ordinary = None if fold else validation.is_ordinary[problem.outer[validation.rows] == 0]
        folds = validation.folds_of(problem.outer == fold)
        levels = fit_pyramid(
            replace(problem, points=points), design, folds, is_ordinary, to_the_end
        )
        sigmas = levels.fitted.sigmas
        design = design._replace(sigma0=sigmas[0], max_levels=len(sigmas))
        parts.append(levels.stage_errors)
    places = np.argsort(problem.outer[validation.rows], kind="stable").argsort()
    return sigmas, np.concatenate(parts, axis=1)[:, places], fit


def choose_design(problem: Problem, given: Design, linear: bool, mu: float | None) -> Design:
    """Try a linear start, and then finer steps, by held-out error on a sample of the rows."""
    points, best = problem.points, given._replace(mu=mu or _STEPS[1])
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
