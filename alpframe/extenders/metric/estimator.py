"""The wrapper that fits any extender in a learned metric."""

import warnings
from functools import partial

import numpy as np

from alpframe.extenders.base import label_of
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.folds import Folds
from alpframe.extenders.holding_out import Fitter, HeldOut, count_refits
from alpframe.extenders.importance import Importances
from alpframe.extenders.metric.mapped import Mapped
from alpframe.extenders.metric.metrics import Metrics
from alpframe.extenders.nested.problem import Problem, make_problem
from alpframe.extenders.nested.skew import Logarithm
from alpframe.extenders.wrapper import Wrapper
from alpframe.geometry.metrics import MetricLike
from alpframe.registry import register
from alpframe.runtime.threads import own_threads_only
from alpframe.runtime.types import Array

# In standard errors, a one-sided test at 5 %. A gain that rests on a few rows often does not recur.
# So strict a choice between two also flatters the held-out errors by next to nothing.
_CLEAR = 1.645


@register("extender", "learned_metric")
class LearnedMetricExtender(Wrapper, Mapped, Importances):
    """Any extender, in a metric that is learned from the target.

    The metric drops features that do not matter, tames skewed ones and mixes those that act
    together. It is learned anew without each outer fold and judged there. Unless it clearly helps,
    the extender gets the features as they are.

    Parameters
    ----------
    extender : regressor or str
        What is fitted in the metric.
    cv : int, scikit-learn splitter or (train, test) pairs, optional
        By default an extender with ``fit_held_out`` holds rows out in its own way.
    random_state : int, optional
        Seed of the folds and of the metric's search.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    extender_ : regressor
    cv_rmse_ : float, or one per column of a 2-D target
        On rows that the metric has not seen.
    feature_importances_ : array
        Each feature's share of how the predictions vary.
    metrics_ : dict
        "uses_learned_metric", 0 or 1, and "learned_metric_gain": the plain held-out RMSE over that
        in the metric, if one could be learned.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from alpframe import LearnedMetricExtender
    >>> X, y = make_friedman1(300, random_state=0)
    >>> LearnedMetricExtender(extender="nn").fit(X, y).metrics_["learned_metric_gain"] > 1.5
    True
    """

    def check_params(self) -> None:
        super().check_params()
        if super().distance_metric() == "precomputed":
            raise ValueError(
                f"learned_metric needs features, and its extender {label_of(self._inner())} takes "
                "distances. Give it features, or leave learned_metric out."
            )

    def distance_metric(self) -> MetricLike:
        return "euclidean"

    def _fit(self, given: Given) -> Array:
        inner, y = self._inner(), given.y
        plain = Fitter(inner, given.points.X, y, given.fit_params)
        if hasattr(inner, "predict_interval"):
            warnings.warn(
                f"Inside learned_metric, the intervals of {plain.name} would be too narrow, so "
                "they are not offered. Put conformal outside: wrap=[learned_metric,conformal].",
                stacklevel=4,
            )
        problem = make_problem(given, self._learn_units(y, centre=False), self.random_state)
        with own_threads_only():
            maps = Metrics(problem, Logarithm.of(problem.y), by_target=False).for_local_averages()
        folds, is_binding = problem.folds, given.cv is not None
        if not is_binding:
            folds = folds.merged(count_refits(len(problem.y)))
        # A hook's own folds may test other rows of a large table than the outer fold holds.
        is_binding |= problem.is_large

        def hold_out(fitter: Fitter, folds: Folds) -> HeldOut:
            return fitter.hold_out(partial(folds.placed, problem.rows, len(y)), is_binding)

        chosen, held, self.feature_map_ = plain, hold_out(plain, folds), None
        held_out, self.metrics_ = held.predictions, {"uses_learned_metric": 0.0}
        if maps:
            in_metric, (*outer, final) = np.full(y.shape, np.nan), maps
            for fold, feature_map in enumerate(outer):
                mapped = plain.on(feature_map(plain.X))
                own = hold_out(mapped, folds.tested_only_on((problem.outer == fold)[:, None]))
                rows = problem.rows[problem.outer == fold]
                in_metric[rows] = own.predictions[rows]
            helps, gain = _judged(problem, y, held_out, in_metric)
            self.metrics_ = {"uses_learned_metric": float(helps), "learned_metric_gain": gain}
            if helps:
                self.feature_map_, chosen, held_out = final, plain.on(final(plain.X)), in_metric
                held = own if len(outer) == 1 else own._replace(model=None)
        self.extender_ = chosen.fit() if held.model is None else held.model
        self._score(y, held_out, given.sample_weight)
        self._keep_groups(given.groups, problem.rows)
        self._keep_probes(problem.points)
        self._keep_points(problem.points)
        return held_out


def _judged(problem: Problem, y: Array, plain: Array, learned: Array) -> tuple[bool, float]:
    """Tell whether the metric clearly helps, and by what factor."""
    both = [(y - each)[problem.rows].reshape(problem.y.shape) for each in (plain, learned)]
    errors, is_tested = np.stack(both), np.isfinite(both).all(axis=(0, 2))
    if not is_tested.any():
        raise ValueError("The extender's fit_held_out tested no row, so no metric can be judged.")
    errors[:, ~is_tested] = 0
    errors /= np.abs(errors).max(axis=None if problem.shares_metric else (0, 1)) + 1e-300
    squares = problem.precisions[:, None] * errors**2
    if not problem.shares_metric:  # each target counts alike, whatever its units
        squares /= squares.sum(axis=(0, 1)) + 1e-300
    before, after = squares.sum(axis=2)
    units = np.unique(problem.units[is_tested], return_inverse=True)[1]
    gains = np.bincount(units, (before - after)[is_tested])
    helps = len(gains) > 1 and gains.mean() > _CLEAR * gains.std() / np.sqrt(len(gains) - 1)
    return helps, float(np.sqrt((before.sum() + 1e-30) / (after.sum() + 1e-30)))
