"""One cross-validated pyramid with all its choices made, and its levels blended."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from alpframe.extenders.cvlp.blend import Blend, blend, fade, held_out_gaps
from alpframe.extenders.cvlp.features import FeatureMap
from alpframe.extenders.cvlp.trend import Trend, fit_trend
from alpframe.extenders.descent import Descent, descend
from alpframe.extenders.folds import Folds
from alpframe.extenders.ladder import has_levelled_off, has_passed_minimum
from alpframe.extenders.smoother import Smoother
from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.kernels import Kernel
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array


@dataclass(frozen=True)
class Problem:
    """The data, its folds, and the settings that the user fixed."""

    points: Points
    y: Array
    weights: Array | None
    folds: Folds
    kernel: Kernel
    sigma0: float | str
    max_levels: int | None
    optimism: float = 1.0
    """By how much held-out errors understate new ones, if a feature map has seen their rows."""

    def take(self, rows: Array) -> "Problem":
        """Return the same problem on fewer rows."""
        weights = None if self.weights is None else self.weights[rows]
        points, folds = self.points.take(rows), self.folds.take(rows)
        return replace(self, points=points, y=self.y[rows], weights=weights, folds=folds)


class Design(NamedTuple):
    """The choices that held-out error settles."""

    features: FeatureMap | None
    linear: bool
    mu: float


class Trial(NamedTuple):
    """A fitted design."""

    design: Design
    smooth: Smoother
    trend: Trend
    descent: Descent
    blend: Blend
    score: float
    """The blend's held-out RMSE relative to the target's deviation, over all targets."""


def run_trial(problem: Problem, design: Design, to_the_end: bool = False) -> Trial:
    """Fit and validate in one descent, which ``to_the_end`` carries on past the best level."""
    points, y = problem.points, problem.y
    require_floats(
        8 * (y.size + len(y)) * (1 + problem.folds.trains.shape[1]),
        f"Cross-validating {problem.folds.trains.shape[1]:,} folds of {len(y):,} rows",
        "Use fewer folds (cv) or fewer targets, or the alp extender.",
    )
    if design.features is not None:
        points = Points(design.features(densify(points.X)))
    smooth = Smoother(problem.kernel.bind(points), "keep", problem.weights, problem.folds)
    linear_in = points.rows if design.linear else np.empty((len(y), 0))
    trend, residual = fit_trend(linear_in, y, smooth.model_weights)

    def is_done(curve: Array) -> bool:
        state = curve, design.mu, smooth.own_share
        return has_levelled_off(*state) or (not to_the_end and has_passed_minimum(*state, len(y)))

    descent = descend(smooth, residual, problem.sigma0, design.mu, problem.max_levels, is_done)
    fades = fade(held_out_gaps(points, problem.folds), descent.sigmas)
    blended = blend([smooth.errors(residual), *descent.errors], fades, smooth.scored_weights)
    relative = smooth.rmse(blended.errors) / np.where(y.any(axis=0), y.std(axis=0), 1)
    return Trial(design, smooth, trend, descent, blended, np.sqrt(np.mean(relative**2)))
