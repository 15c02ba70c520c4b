"""The wrapper that gives any extender prediction intervals."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from alpframe.extenders.conformal.calibration import NOISE_NEIGHBORS, calibrate
from alpframe.extenders.conformal.intervals import Intervals
from alpframe.extenders.copies import are_copied, records
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.folds import Folds
from alpframe.extenders.holding_out import Fitter, plan_folds
from alpframe.extenders.nested.gaps import held_out_gaps, held_out_neighbors, in_bands
from alpframe.extenders.nested.problem import Problem, no_folds
from alpframe.extenders.nested.skew import Logarithm, sign_limits
from alpframe.extenders.weights import as_importance, weighted_rows
from alpframe.extenders.wrapper import Wrapper
from alpframe.geometry import Points
from alpframe.geometry.neighbors import Neighbors, build_index, nearest
from alpframe.geometry.scales import sample_rows
from alpframe.geometry.search.exact import BruteForce
from alpframe.registry import register
from alpframe.runtime.types import Array

_MOST_TESTS = 12_000  # they give a coverage to a quarter of a percent
# Up to here, a k-d tree is no quicker for so many neighbours. ``nearest`` keeps to its tree, by
# which stored models break their ties.
_TREE_ROWS = 4096
_REACH = 0.99  # no region is held out, so widths grow only beyond nearly all the usual gaps


@register("extender", "conformal")
class ConformalExtender(Wrapper, Intervals):
    """Any extender, with prediction intervals from its held-out errors.

    The predictions are the extender's own. One with ``fit_held_out`` is fitted once, and any other
    once more for each fold.

    Parameters
    ----------
    extender : regressor or str
        What predicts.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        As ``folds`` in :func:`held_out`. It replaces the extender's own ``cv``, if that has one.
    random_state : int, optional
        Seed of the folds.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    extender_ : regressor
    cv_rmse_ : float, or one per column of a 2-D target
        The held-out RMSE, for new rows that are no copies of training rows.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from alpframe import ConformalExtender
    >>> X, y = load_diabetes(return_X_y=True)
    >>> lower, upper = ConformalExtender().fit(X[::2], y[::2]).predict_interval(X[1::2])
    >>> round(float(((lower <= y[1::2]) & (y[1::2] <= upper)).mean()), 1)
    0.9
    """

    def _fit(self, given: Given) -> Array:
        everyone, y, cv, sample_weight, groups, _ = given
        fitter = Fitter(self._inner(), everyone.X, y, given.fit_params)
        copies = records(everyone, y)
        saw_itself = are_copied(copies, len(y))
        # A few copies are left where they fall, and calibrate the new rows that are copies too.
        together = copies if saw_itself.mean() > 0.5 else None
        seed = self.random_state
        plan = cache(partial(plan_folds, everyone, y, cv, seed, sample_weight, groups, together))
        held = fitter.hold_out(plan, is_binding=cv is not None or together is not None)
        self.extender_ = fitter.fit() if held.model is None else held.model

        scaled = self._learn_units(y, centre=False)
        points, rows, weights = weighted_rows(everyone, sample_weight, y)
        predictions = (held.predictions / self.y_scale_).reshape(scaled.shape)[rows]
        if not len(tested := np.flatnonzero(np.isfinite(predictions).all(axis=1))):
            raise ValueError(f"The extender {fitter.name} predicts no held-out row. Mend it.")
        if together is not None or not np.isin(rows[tested], np.flatnonzero(~saw_itself)).any():
            saw_itself[:] = False
        self._score(y, np.where(saw_itself, np.nan, held.predictions.T).T, sample_weight)

        build_index(points)
        folds = plan() if held.folds is None and groups is not None else held.folds
        tested, gaps, neighbors = _surroundings(
            points, tested[sample_rows(len(tested), _MOST_TESTS)], folds and folds.take(rows)
        )
        self._keep_groups(groups, rows)
        problem = Problem(
            points=points,
            y=scaled[rows],
            rows=rows,
            weights=as_importance(weights),
            groups=self.groups_,
            copies=points.distinct.inverse,
            groups_duplicates=together is not None,
            folds=no_folds(len(rows)),
            outer=np.zeros_like(rows),
            is_classes=False,
            is_map=False,
            seed=seed,
        )
        logarithm = Logarithm.of(problem.y)
        self.limits_ = sign_limits(logarithm, problem.y)
        errors = problem.y[tested] - np.clip(predictions[tested], *self._scaled_limits())
        validation = in_bands(problem, tested, gaps)
        calibration = calibrate(problem, validation, neighbors, logarithm, errors, _REACH)
        self._keep_calibration(calibration, points)
        self.points_ = points
        return held.predictions


def _surroundings(
    points: Points, tested: Array, folds: Folds | None
) -> tuple[Array, Array, Callable[[Array, int], Neighbors]]:
    """Return the tests' rows, their gaps, and a search for their neighbours.

    Without ``folds``, each row was predicted from all others.
    """
    if folds is not None:
        is_last = folds.tests & (np.cumsum(folds.tests[:, ::-1], axis=1)[:, ::-1] == 1)
        folds = folds.tested_only_on(is_last & np.isin(np.arange(len(points)), tested)[:, None])
        neighbors = partial(held_out_neighbors, points, folds)
        return folds.tests.nonzero()[0], held_out_gaps(points, folds), neighbors

    # One search among the distinct tested rows, each of which finds itself too, serves both.
    copies, counts = points.distinct.inverse, points.distinct.counts
    distinct = tested[np.unique(copies[tested], return_index=True)[1]]
    among = points if np.array_equal(distinct, np.arange(len(points))) else points.take(distinct)
    queries, k = among.prepare(points.X[tested]), min(NOISE_NEIGHBORS + 1, len(among))
    is_small = len(among) <= _TREE_ROWS
    found = BruteForce(among).query(queries, k) if is_small else nearest(among, queries, k)
    two = found if len(distinct) == len(counts) else nearest(points, points.rows[tested], 2)
    gaps = np.sqrt(two.squared[:, :2].max(axis=1)) * (counts[copies[tested]] == 1)
    return tested, gaps, lambda candidates, k: found
