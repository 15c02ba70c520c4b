"""The levels that average: one pyramid, fitted and validated in the same descent."""

from typing import NamedTuple

import numpy as np

from alpframe.extenders.cvlp.problem import Problem
from alpframe.extenders.cvlp.trend import Trend, fit_trend
from alpframe.extenders.descent import Descent, descend
from alpframe.extenders.folds import Folds
from alpframe.extenders.ladder import has_levelled_off, has_passed_minimum
from alpframe.extenders.smoother import Smoother
from alpframe.geometry.points import densify
from alpframe.kernels.operator import Operator
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array


class Design(NamedTuple):
    """The choices that a pilot settles."""

    linear: bool
    mu: float


class Averaged(NamedTuple):
    """A fitted pyramid."""

    operator: Operator
    trend: Trend
    descent: Descent
    stage_errors: Array
    """Held out, before the first level and after each: (levels + 1, tests, targets)."""


def average_levels(
    problem: Problem, design: Design, folds: Folds, to_the_end: bool = False
) -> Averaged:
    """Descend with ``folds``, which begin with the problem's own; only those make the curve."""
    points, y, n_folds = problem.points, problem.y, folds.trains.shape[1]
    require_floats(
        8 * (y.size + len(y)) * (1 + n_folds),
        f"Cross-validating {n_folds:,} folds of {len(y):,} rows",
        "Use fewer folds (cv) or fewer targets, or the alp extender.",
    )
    smooth = Smoother(problem.kernel.bind(points), "keep", problem.weights, folds)
    is_own = folds.tests.nonzero()[1] < problem.folds.tests.shape[1]
    smooth.scored_weights = smooth.scored_weights * is_own
    linear_in = densify(points.rows) if design.linear else np.empty((len(y), 0))
    trend, residual = fit_trend(linear_in, y, smooth.model_weights)

    def is_done(curve: Array) -> bool:
        state = curve, design.mu, smooth.own_share
        return has_levelled_off(*state) or (not to_the_end and has_passed_minimum(*state, len(y)))

    descent = descend(smooth, residual, problem.sigma0, design.mu, problem.max_levels, is_done)
    stages = np.stack([smooth.errors(residual), *descent.errors])
    return Averaged(smooth.operator, trend, descent, stages)
