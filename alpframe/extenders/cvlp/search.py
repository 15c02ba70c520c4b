"""Settle a pyramid's design one choice at a time, by held-out error on a sample of the rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from alpframe.extenders.cvlp.features import FeatureMap, by_range, learn_feature_map, unskewing
from alpframe.extenders.cvlp.trial import Design, Problem, Trial, run_trial
from alpframe.geometry.distinct import distinct_rows
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_PILOT_ROWS, _PILOT_FOLDS = 1500, 8
_LEARNING_FLOATS, _LEARNING_ROWS = 2**23, 20_000
_FEWEST_LEARNING_ROWS = 24
_ROWS_PER_PARAMETER = 8
_MOST_MIXED_FEATURES = 32
_MOST_LINEAR_FEATURES = 512
_STEPS = tuple(2 ** (1 / per_octave) for per_octave in (1, 2, 4, 8))
_WORTHWHILE = 0.996  # a costlier design must beat the score by this factor


def propose_features(
    problem: Problem, learn: str, seed: int | None
) -> tuple[list[FeatureMap], Problem]:
    """Learn feature maps, and return them with a problem whose folds judge them fairly.

    A map with few parameters for its rows flatters their held-out errors only a little, by Akaike's
    final prediction error. One with many is learned without a quarter of the rows, and only those
    are then scored.
    """
    points = problem.points
    if learn == "none" or points.metric != "euclidean" or points.is_sparse:
        return [], problem
    n_features = points.X.shape[1]
    mixes = learn == "full" and 1 < n_features <= _MOST_MIXED_FEATURES
    n_parameters = n_features * (n_features + 1) // 2 if mixes else n_features
    rng = np.random.default_rng(seed)
    # Repeated rows would suggest that there is no noise.
    distinct = distinct_rows(points)
    learners = np.sort(distinct.rows)
    if _ROWS_PER_PARAMETER * n_parameters <= len(learners):
        prediction_error = (len(learners) + n_parameters) / (len(learners) - n_parameters)
        judged = replace(problem, optimism=np.sqrt(prediction_error))
    else:
        judges = rng.choice(learners, len(learners) // 4, replace=False)
        learners = np.setdiff1d(learners, judges)
        is_judge = np.isin(distinct.rows[distinct.inverse], judges)
        judged = replace(problem, folds=problem.folds.tested_only_on(is_judge))
    learners = _drawn(learners, problem.weights, n_features, rng)
    X, y = densify(points.X[learners]), problem.y[learners]
    can_learn = len(learners) >= _FEWEST_LEARNING_ROWS and np.ptp(y, axis=0).any()
    if not (can_learn and judged.folds.tests.any()):
        return [], problem
    origins, knees = unskewing(X)
    # A single feature has nothing to be scaled against, but can still be straightened.
    maps, bends = ([by_range(X)], [0 * knees]) if n_features > 1 else ([], [])
    bends += [knees] if knees.any() else []
    learned = map_threaded(lambda bend: learn_feature_map(X, y, origins, bend, mixes, seed), bends)
    return [*maps, *learned], judged


def choose_design(
    problem: Problem, features: list[FeatureMap], linear: bool, mu: float | None
) -> Design:
    """Return the best of the feature maps, with or without a linear level, at the best step."""
    pilot = _pilot(problem)
    best = run_trial(pilot, Design(None, False, mu or _STEPS[1]))
    best = _best_of(pilot, best, (best.design._replace(features=map_) for map_ in features))
    points = problem.points
    has_coordinates = points.metric != "precomputed" and not points.is_sparse
    if linear and has_coordinates and points.X.shape[1] <= _MOST_LINEAR_FEATURES:
        best = _best_of(pilot, best, [best.design._replace(linear=True)])
    if mu is None:
        for step in _STEPS[2:]:
            best = _best_of(pilot, best, [best.design._replace(mu=step)])
            if best.design.mu != step:
                break
        if best.design.mu == _STEPS[1]:
            best = _best_of(pilot, best, [best.design._replace(mu=_STEPS[0])])
    return best.design


def _best_of(pilot: Problem, best: Trial, designs: Iterable[Design]) -> Trial:
    for design in designs:
        trial = run_trial(pilot, design)
        if trial.score < _WORTHWHILE * best.score - 1e-12:
            best = trial
    return best


def _pilot(problem: Problem) -> Problem:
    problem = replace(problem, folds=problem.folds.merged(_PILOT_FOLDS))
    pilot = problem.take(sample_rows(len(problem.y), _PILOT_ROWS))
    # A splitter with tiny test sets may have none in the sample.
    return pilot if pilot.folds.tests.sum() >= _PILOT_ROWS // 10 else problem


def _drawn(rows: Array, weights: Array | None, n_features: int, rng: np.random.Generator) -> Array:
    """Thin the rows to a size that is quick to learn from, and in proportion to their weights."""
    if weights is not None:
        rows = rows[rng.uniform(size=len(rows)) * np.quantile(weights[rows], 0.75) < weights[rows]]
    return rows[
        sample_rows(len(rows), min(_LEARNING_ROWS, max(_LEARNING_FLOATS // n_features, 1000)))
    ]
