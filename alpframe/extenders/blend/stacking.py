"""Stacking (Breiman 1996): shares, not negative and summing to one, of least held-out error.

Each band of gaps has its own shares. Errors are too small where the shares were fitted, so the
blend is itself cross-validated.
"""

import numpy as np
from scipy.optimize import nnls

from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.folds import shuffled_folds
from alpframe.extenders.nested.gaps import Validation, band_weights
from alpframe.extenders.nested.skew import Spread
from alpframe.runtime.types import Array

_BORROWED_TESTS = 200  # how much the usual band counts in each band's shares, to steady them
# Few rows that are predicted to this share of their deviation have next to no noise.
_FEW_ROWS, _NEARLY_EXACT = 512, 0.1
_USUAL_ERRORS = 0.75  # there, the quantile beyond which an error counts no further
_HOPELESS = 10.0  # and a form with so many times the best one's usual error could only fit chance
_BLEND_FOLDS = 5  # the shares are few, so a fifth fewer tests hardly changes them


def stack(trial: Trial, candidates: list[Candidate]) -> tuple[list[Array], Array]:
    """Return each candidate's shares, (bands, forms, its targets), and the held-out errors."""
    problem, validation = trial.problem, trial.validation
    n_bands, every = len(validation.knots), np.arange(problem.y.shape[1])
    blended = np.empty((len(validation.rows), len(every)))
    out = [np.zeros((n_bands, len(each.errors), len(each.targets))) for each in candidates]
    fold_of = shuffled_folds(_BLEND_FOLDS, problem.units[validation.rows], 0).tests.argmax(axis=1)
    bands = band_weights(validation.gaps, validation.knots)
    for targets in every[None] if problem.is_classes else every[:, None]:
        parts = {n: forms for n, c in enumerate(candidates) if (forms := forms_of(c, targets)).size}
        is_far = [np.ones(len(forms), dtype=bool) for forms in parts.values()]
        for number, flags in zip(parts, is_far, strict=True):
            flags[candidates[number].near_only] = False
        errors = np.concatenate(list(parts.values())).transpose(1, 2, 0)
        roots = root_weights(trial, validation.rows, targets, errors)
        weighed = errors * roots[..., None]
        is_near = np.ones(errors.shape[2], dtype=bool)
        if _is_nearly_exact(trial, targets, errors):
            usual = np.quantile(np.abs(errors[validation.is_ordinary]), _USUAL_ERRORS, axis=(0, 1))
            is_near = usual <= (_HOPELESS * usual.min() or np.inf)
        shares, without = _stack(weighed, validation, fold_of, is_near, np.concatenate(is_far))
        at_tests = np.einsum("rb,rbc->rc", bands, without[fold_of])
        blended[:, targets] = np.einsum("rtc,rc->rt", errors, at_tests)
        ends = np.cumsum(list(map(len, is_far)))[:-1]
        for number, own in zip(parts, np.split(shares[..., None], ends, axis=1), strict=True):
            out[number][:, : own.shape[1], np.isin(candidates[number].targets, targets)] = own
    return out, blended


def forms_of(candidate: Candidate, targets: Array) -> Array:
    """Return a candidate's distinct errors for some targets: (forms, tests, those that it has)."""
    is_own, logarithm = np.isin(candidate.targets, targets), candidate.logarithm
    is_plain = logarithm is not None and not logarithm.is_skewed[is_own].any()
    return candidate.errors[: 1 if is_plain else None, :, is_own]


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


def root_weights(trial: Trial, rows: Array, targets: Array, errors: Array) -> Array:
    """Weigh the tests so that a few rows do not settle all shares.

    Those are a skewed target's largest, and where there is no noise, the corners of the data.
    """
    weights, y = trial.weights[rows], trial.y[rows][:, targets]
    best = errors[..., np.einsum("r,rtc->c", weights, np.abs(errors)).argmin()]
    spread = Spread.of(trial.logarithm.take(targets), y, best, weights)
    roots = np.sqrt(weights)[:, None] / spread(y - best)
    if _is_nearly_exact(trial, targets, errors):
        sizes = np.abs(best * roots)
        roots /= np.maximum(sizes / (np.quantile(sizes, _USUAL_ERRORS) or np.inf), 1)
    return roots


def _is_nearly_exact(trial: Trial, targets: Array, errors: Array) -> bool:
    # Copies of rows are predicted exactly whatever the noise.
    has_copies = trial.problem.copies.max() + 1 < len(trial.y)
    if len(trial.y) > _FEW_ROWS or trial.problem.shares_metric or has_copies:
        return False
    least = np.sqrt(np.mean(errors[trial.validation.is_ordinary] ** 2, axis=(0, 1)).min())
    return bool(least < _NEARLY_EXACT * trial.y[:, targets].std())


def _stack(
    errors: Array, validation: Validation, fold_of: Array, is_near: Array, is_far: Array
) -> tuple[Array, Array]:
    """Fit shares to errors shaped (tests, targets, columns), of the columns allowed near and far.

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
            allowed = is_near if band < validation.n_usual else is_far
            system = np.vstack([kept[band], sizes[band] * borrowed[band] * usual])
            out[band, allowed] = convex_shares(system[:, allowed])
    return shares[0], shares[1:]
