"""Stacking (Breiman 1996): shares, not negative and summing to one, of least held-out error.

Each band of gaps has its own shares. They go to the components and to every stage of the pyramid,
once as it is and once faded. A normalised kernel hands a query its nearest point's residual however
far away that is; fading shrinks each level's step by exp(−gap²/σ²), so fine detail is used only
where there is a training row to vouch for it.

Errors are too small where the shares were fitted, so the blend is itself cross-validated.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from alpframe.extenders.blend.components import Candidate
from alpframe.extenders.folds import shuffled_folds
from alpframe.extenders.nested.gaps import Validation, band_weights, neighbor_mean
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.nested.skew import Logarithm, Spread
from alpframe.geometry import Points
from alpframe.runtime.rounding import first_minimum
from alpframe.runtime.types import Array

_BORROWED_TESTS = 200  # how much the usual band counts in each band's shares, to steady them
_BLEND_FOLDS = 5  # the shares are few, so a fifth fewer tests hardly changes them


class Blend(NamedTuple):
    """What each band takes of the pyramid. The components carry their own shares."""

    knots: Array
    """Each band's median gap."""
    start: Array
    """The gain on the pyramid's start: (bands, targets)."""
    plain: Array
    """The gain on each level's step, (bands, levels, targets), as is ``faded``."""
    faded: Array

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


def fit_blend(
    problem: Problem,
    validation: Validation,
    logarithm: Logarithm,
    sigmas: Array,
    stage_errors: Array,
    candidates: list[Candidate],
) -> tuple[Blend, list[Array], Array]:
    """Return the blend, each candidate's shares, and the held-out errors: (tests, targets)."""
    n_bands, n_levels, n_targets = len(validation.knots), len(sigmas), problem.y.shape[1]
    fades, blended = fade(validation.gaps, sigmas), np.empty(stage_errors.shape[1:])
    of_stages = np.zeros((n_bands, 1 + 2 * n_levels, n_targets))
    of_candidates = [np.zeros((n_bands, 2, len(each.targets))) for each in candidates]
    fold_of = shuffled_folds(_BLEND_FOLDS, problem.units[validation.rows], 0).tests.argmax(axis=1)
    every = np.arange(n_targets)
    for targets in every[None] if problem.is_classes else every[:, None]:
        parts = [with_faded(stage_errors[..., targets], fades[..., None])]
        places = [np.isin(each.targets, targets) for each in candidates]
        n_forms = 1 + logarithm.is_skewed[targets[0]]
        present = [number for number, own in enumerate(places) if own.any()]
        parts += [candidates[number].errors[:n_forms, :, places[number]] for number in present]
        errors = np.concatenate(parts).transpose(1, 2, 0)
        roots = root_weights(problem, validation.rows, logarithm, targets, errors)
        shares, without = _stack(errors * roots[..., None], validation, fold_of, n_levels)
        at_tests = np.einsum(
            "rb,rbc->rc", band_weights(validation.gaps, validation.knots), without[fold_of]
        )
        blended[:, targets] = np.einsum("rtc,rc->rt", errors, at_tests)
        first, *others = np.split(shares[..., None], np.cumsum(list(map(len, parts)))[:-1], axis=1)
        of_stages[..., targets] = first
        for number, own in zip(present, others, strict=True):
            of_candidates[number][:, :n_forms, places[number]] = own
    # A level's step is part of its own stage and of every later one.
    plain, faded = (
        np.cumsum(part[:, ::-1], axis=1)[:, ::-1].copy()
        for part in np.split(of_stages[:, 1:], 2, axis=1)
    )
    return Blend(validation.knots, of_stages.sum(axis=1), plain, faded), of_candidates, blended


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


def convex_shares(errors: Array) -> Array:
    """Return the shares, not negative and summing to one, whose mix of the columns is least."""
    sizes = np.linalg.norm(errors, axis=0)
    if not sizes.min() > 0:
        return np.eye(len(sizes))[sizes.argmin()]
    # The objective is homogeneous, so a solution with a soft sum rescales to the exact one.
    relative = sizes.min() / sizes
    system = np.vstack([np.linalg.qr(errors / sizes, mode="r"), relative])
    shares = nnls(system, np.eye(len(system))[-1], maxiter=100 * len(sizes))[0] * relative
    return shares / shares.sum()


def root_weights(
    problem: Problem, rows: Array, logarithm: Logarithm, targets: Array, errors: Array
) -> Array:
    """Weigh the tests so that a skewed target's few largest rows do not settle all shares."""
    weights, y = problem.precisions[rows], problem.y[rows][:, targets]
    best = errors[..., np.einsum("r,rtc->c", weights, np.abs(errors)).argmin()]
    spread = Spread.of(logarithm.take(targets), y, best, weights)
    return np.sqrt(weights)[:, None] / spread(y - best)


def _stack(
    errors: Array, validation: Validation, fold_of: Array, n_levels: int
) -> tuple[Array, Array]:
    """Fit shares to errors shaped (tests, targets, columns).

    Return those from all tests, (bands, columns), and those without each fold of the tests.
    """
    n_bands, n_folds, n_columns = len(validation.knots), fold_of.max() + 1, errors.shape[2]
    # A triangular factor stands for all of a band's tests in a fold.
    factors = np.zeros((n_bands, n_folds, n_columns, n_columns))
    for band, fold in np.ndindex(n_bands, n_folds):
        own = errors[(validation.bands == band) & (fold_of == fold)].reshape(-1, n_columns)
        factors[band, fold, : len(own)] = np.linalg.qr(own, "r")
    borrowed = np.sqrt(_BORROWED_TESTS / np.bincount(validation.bands))
    shares = np.zeros((1 + n_folds, n_bands, n_columns))
    for left_out, out in enumerate(shares, start=-1):
        kept = factors[:, (np.arange(n_folds) != left_out) | (n_folds == 1)]
        kept = kept.reshape(n_bands, -1, n_columns)
        sizes = np.linalg.norm(kept, axis=1).min(axis=1)
        usual = kept[validation.n_usual - 1] / (sizes[validation.n_usual - 1] or 1.0)
        for band in range(n_bands):
            # Across a wide gap a fold's weights underflow where a query's would not, so there
            # only the faded stages' errors are true.
            allowed = np.r_[0, 1 if band < validation.n_usual else 1 + n_levels : n_columns]
            system = np.vstack([kept[band], sizes[band] * borrowed[band] * usual])
            out[band, allowed] = convex_shares(system[:, allowed])
    return shares[0], shares[1:]
