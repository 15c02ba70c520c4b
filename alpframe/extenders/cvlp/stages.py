"""The pyramid's place in the blend: a share for every stage, once as it is and once faded.

Stage 0 is the pyramid's start, and stage l adds the first l levels. A normalised kernel hands a
query its nearest point's residual however far away that is. Fading shrinks each level's step by
exp(−gap²/σ²), so fine detail is used only where there is a training row to vouch for it.
"""

from typing import NamedTuple, Self

import numpy as np

from alpframe.extenders.blend.trial import Candidate
from alpframe.extenders.nested.gaps import Validation, band_weights, neighbor_mean
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry import Points
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.types import Array


class Gains(NamedTuple):
    """What each band takes of the pyramid. The components carry their own shares."""

    knots: Array
    """Each band's median gap."""
    start: Array
    """The gain on the pyramid's start: (bands, targets)."""
    plain: Array
    """The gain on each level's step, (bands, levels, targets), as is ``faded``."""
    faded: Array

    @classmethod
    def of(cls, knots: Array, shares: Array, n_levels: int) -> Self:
        """Return the gains for the shares of :func:`candidate`."""
        shares = np.pad(shares, [(0, 0), (0, 1 + 2 * n_levels - shares.shape[1]), (0, 0)])
        # A level's step is part of its own stage and of every later one.
        plain, faded = (
            np.cumsum(part[:, ::-1], axis=1)[:, ::-1].copy()
            for part in np.split(shares[:, 1:], 2, axis=1)
        )
        return cls(knots, shares.sum(axis=1), plain, faded)

    def n_levels(self) -> Array:
        """Return each target's last level with a share, or 1."""
        return np.maximum(np.count_nonzero((self.plain + self.faded).any(axis=0), axis=0), 1)

    def __call__(self, gaps: Array, sigmas: Array, start: Array, steps: Array) -> Array:
        """Return what each level adds, the first with the start: (levels, rows, targets)."""
        weights, count = band_weights(gaps, self.knots), len(steps)
        plain, faded = (
            np.einsum("rb,blt->lrt", weights, gains[:, :count])
            for gains in (self.plain, self.faded)
        )
        steps = steps * (plain + faded * fade(gaps, sigmas[:count])[..., None])
        steps[0] += (weights @ self.start) * start
        return steps


def candidate(validation: Validation, sigmas: Array, stage_errors: Array) -> Candidate:
    """Return the stages as the forms of one candidate, which the estimator fits itself."""
    forms = with_faded(stage_errors, fade(validation.gaps, sigmas)[..., None])
    # Across a wide gap a fold's weights underflow where a query's would not, so there only the
    # faded stages' errors are true.
    near_only = slice(1, len(stage_errors))
    return Candidate("pyramid", np.arange(forms.shape[2]), forms, lambda: None, None, near_only)


def local_errors(
    problem: Problem,
    validation: Validation,
    outer_points: list[Points],
    stage_errors: Array,
    k: int,
) -> Array:
    """Return each test's error at the level that its ``k`` neighbours would choose."""
    by_level, rows = stage_errors[1:], validation.rows[validation.is_ordinary]
    squares = (
        by_level[:, validation.is_ordinary].swapaxes(0, 1) ** 2
        * problem.precisions[rows, None, None]
    )
    found = validation.neighbors(problem, outer_points, rows, min(k, len(rows)))
    levels = first_minimum(np.sqrt(neighbor_mean(squares, *found)).swapaxes(0, 1))
    return np.take_along_axis(by_level, levels[None], axis=0)[0]


def with_faded(stages: Array, fades: Array) -> Array:
    """Return the errors after each stage, and then after each faded stage."""
    return np.vstack([stages, stages[0] + np.cumsum(np.diff(stages, axis=0) * fades, axis=0)])


def fade(gaps: Array, sigmas: Array) -> Array:
    """Return the factor on each level's faded step: (levels, rows)."""
    with np.errstate(over="ignore"):
        return np.exp(-((gaps / sigmas[:, None]) ** 2))
