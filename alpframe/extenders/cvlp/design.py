"""Settle what comes before the levels: their metrics, the linear level and the ladder's step."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from alpframe.extenders.cvlp.averaged import Design, average_levels
from alpframe.extenders.cvlp.blend import convex_shares, fade, stage_errors
from alpframe.extenders.cvlp.features import Warp, project
from alpframe.extenders.cvlp.gaps import held_out_gaps
from alpframe.extenders.cvlp.likelihood import Sample
from alpframe.extenders.cvlp.metric import Metric, learn_metric
from alpframe.extenders.cvlp.problem import Problem
from alpframe.geometry import Points
from alpframe.geometry.distinct import varying_columns
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array, Matrix

_PILOT_ROWS, _SMALL_PILOT_ROWS, _PILOT_FOLDS = 1500, 600, 8
_LEARNING_FLOATS, _LEARNING_ROWS = 2**23, 100_000
_FEWEST_LEARNING_ROWS = 24
_THIN, _MOST_THIN_FLOATS = 0.1, 2**25
_MOST_MIXED_FEATURES, _ROWS_TO_MIX = 32, 12  # the rows are for each feature
_MOST_LINEAR_FEATURES = 512
_MOST_ROUGH_FEATURES = 1024
_STEPS = tuple(2 ** (1 / per_octave) for per_octave in (1, 2, 4, 8))
_WORTHWHILE = 0.996  # a costlier design must beat the score by this factor


def has_features(points: Points) -> bool:
    """Tell whether the columns are worth a dense copy, by their values and not their storage."""
    if not points.has_coordinates:
        return False
    X, varies = points.X, varying_columns(points.X)
    size = len(points) * varies.sum()
    if size <= _MOST_THIN_FLOATS:
        return bool(size)
    filled = np.ravel((X != 0).sum(axis=0)) if sparse.issparse(X) else np.count_nonzero(X, axis=0)
    return filled[varies].sum() >= _THIN * size


def learn_metrics(problem: Problem, mixes: bool, rough: bool, seed: int | None) -> list[Metric]:
    """Return the smooth kernel's metric and maybe the rough one's, or none with too few rows."""
    sample = _sample(problem, np.random.default_rng(seed))
    if sample is None:
        return []
    n_features = len(sample.warp.columns)
    mixes = mixes and 1 < n_features <= min(_MOST_MIXED_FEATURES, len(sample.y) / _ROWS_TO_MIX)
    kinds = [True, False] if rough and n_features <= _MOST_ROUGH_FEATURES else [True]
    return list(map_threaded(lambda s: learn_metric(sample, s, mixes and s, seed), kinds))


def feature_map(X: Matrix, metric: Metric) -> dict[str, Any]:
    """Return the averaging levels' coordinates, as wide as ``X`` so that a σ stays about right."""
    X, projection = X[sample_rows(X.shape[0], _PILOT_ROWS)], metric.covariance.joint_projection()
    before = densify(X[:, metric.warp.columns]).var(axis=0).sum()
    after = project(metric.warp(X), projection).var(axis=0).sum()
    size = np.sqrt(before / after) if before and after else 1.0
    return {"warp": metric.warp._asdict(), "projection": size * projection}


def choose_design(problem: Problem, linear: bool, mu: float | None, is_alone: bool) -> Design:
    """Try a linear level, and then the steps, by held-out error on a sample of the rows.

    Unless the pyramid ``is_alone`` in the blend, fine steps add nothing to the solved levels.
    """
    points = problem.points
    best = Design(False, mu or _STEPS[1 if is_alone else 0])
    linear = linear and has_features(points)
    linear = linear and varying_columns(points.X).sum() <= _MOST_LINEAR_FEATURES
    tries_steps = mu is None and is_alone
    if not (linear or tries_steps):
        return best
    pilot = _pilot(problem, _PILOT_ROWS if is_alone else _SMALL_PILOT_ROWS)
    gaps = held_out_gaps(pilot.points, pilot.folds)
    least = _score(pilot, best, gaps)

    def is_taken(design: Design) -> bool:
        nonlocal best, least
        if (score := _score(pilot, design, gaps)) < _WORTHWHILE * least - 1e-12:
            best, least = design, score
        return best is design

    if linear:
        is_taken(best._replace(linear=True))
    if tries_steps:
        if is_taken(best._replace(mu=_STEPS[2])):
            is_taken(best._replace(mu=_STEPS[3]))
        else:
            is_taken(best._replace(mu=_STEPS[0]))
    return best


def _score(pilot: Problem, design: Design, gaps: Array) -> float:
    """Return the blended stages' held-out RMSE over the target's deviation, for all targets."""
    levels, rows = average_levels(pilot, design, pilot.folds), pilot.folds.tests.nonzero()[0]
    fades, squares = fade(gaps, levels.descent.sigmas), []
    roots = 1.0 if pilot.weights is None else np.sqrt(pilot.weights[rows, None])
    for target, variance in enumerate(pilot.y.var(axis=0)):
        errors = stage_errors(levels.stage_errors[..., target], fades).T * roots
        squares.append(np.mean((errors @ convex_shares(errors)) ** 2) / (variance or 1.0))
    return float(np.sqrt(np.mean(squares)))


def _pilot(problem: Problem, n_rows: int) -> Problem:
    problem = replace(problem, folds=problem.folds.merged(_PILOT_FOLDS))
    pilot = problem.take(sample_rows(len(problem.y), n_rows))
    # A splitter with tiny test sets may have too few in the sample.
    if pilot.folds.tests.sum() >= n_rows // 30:
        return pilot
    tested = np.flatnonzero(problem.folds.tests.any(axis=1))
    rows = np.union1d(sample_rows(len(problem.y), n_rows), tested[sample_rows(len(tested), n_rows)])
    return pilot if (pilot := problem.take(rows)).folds.tests.any() else problem


def _sample(problem: Problem, rng: np.random.Generator) -> Sample | None:
    """Draw rows that are quick to learn from, in proportion to their weights."""
    X, weights = problem.points.X, problem.weights
    # A row repeated with its target would suggest that there is no noise.
    rows = np.sort(np.unique(np.c_[problem.copies, problem.y], axis=0, return_index=True)[1])
    if weights is not None and np.ptp(weights):
        rows = rows[rng.uniform(size=len(rows)) * np.quantile(weights[rows], 0.75) < weights[rows]]
    most = max(_LEARNING_FLOATS // varying_columns(X).sum(), 1000)
    rows = rows[sample_rows(len(rows), min(_LEARNING_ROWS, most))]
    if len(rows) < _FEWEST_LEARNING_ROWS:
        return None
    X, y = X[rows], problem.y[rows]
    columns, y = np.flatnonzero(varying_columns(X)), y[:, np.ptp(y, axis=0) > 0]
    if not (len(columns) and y.size):
        return None
    warp = Warp.of(densify(X[:, columns]), columns)
    groups = None if problem.groups is None else problem.groups[rows]
    return Sample(warp, *warp.parts(X), (y - y.mean(axis=0)) / y.std(axis=0), groups)
