"""A problem's learned metrics, each learned once for all the models that use it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from alpframe.extenders.metric.features import FeatureMap, has_features
from alpframe.extenders.metric.gradients import gradient_map
from alpframe.extenders.metric.learning import NestedKernels, draw_sample, learn_kernels
from alpframe.extenders.metric.targets import agreeing_targets
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.nested.skew import Logarithm
from alpframe.geometry import Points
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_MOST_ROUGH_FEATURES = 512  # Manhattan distances are no matrix product, and cost too much beyond


class Coordinates(NamedTuple):
    """The rows in one metric for all targets."""

    feature_map: FeatureMap | None
    points: Points
    outer_points: list[Points]
    """In the metric that each outer fold may test, or only ``points`` if that is fair to all."""


class Metrics:
    """Learns "smooth" and "rough" kernels on demand, if the rows allow any.

    With ``by_target``, targets that disagree about the features get kernels of their own.
    """

    def __init__(
        self,
        problem: Problem,
        logarithm: Logarithm,
        may_mix: bool = True,
        by_target: bool = True,
    ) -> None:
        self._problem, self._may_mix, self.sample = problem, may_mix, None
        self._learned: dict[str, list[NestedKernels]] = {}
        self.target_sets = [np.arange(problem.y.shape[1])]
        if has_euclidean_features(problem.points):
            self.sample = draw_sample(problem, logarithm.unless_tied(problem.y)(problem.y))
        if self.sample is not None and by_target and not problem.shares_metric:
            self.target_sets = agreeing_targets(self.sample, problem.seed)

    @property
    def may_be_rough(self) -> bool:
        """Whether a rough kernel is worth its time. A map has no steps for it to find."""
        is_narrow = self.sample is None or len(self.sample.warp.columns) <= _MOST_ROUGH_FEATURES
        return is_narrow and not self._problem.is_map

    def of(self, *kinds: str) -> list[NestedKernels]:
        """Return each kind's kernels for each set of targets. New kinds share the threads."""
        if (sample := self.sample) is None:
            return []

        def learn(job: tuple[str, Array]) -> NestedKernels:
            return learn_kernels(self._problem, sample, job[1], job[0] == "smooth", self._may_mix)

        jobs = list(
            product([kind for kind in kinds if kind not in self._learned], self.target_sets)
        )
        threads = None if self._problem.n_outer == 1 else 1  # or else the outer folds take them
        for (kind, _), kernels in zip(jobs, map_threaded(learn, jobs, threads), strict=True):
            self._learned.setdefault(kind, []).append(kernels)
        return [kernels for kind in kinds for kernels in self._learned[kind]]

    def for_local_averages(self) -> list[FeatureMap]:
        """Return the map without each outer fold, and last that of all rows, if there are any."""
        if (sample := self.sample) is None:
            return []
        (_, final, outer), X = self.of("smooth")[0], self._problem.points.X

        def without(fold: int) -> FeatureMap:
            kernel = outer[fold] if fold < len(outer) else final
            return gradient_map(kernel, sample, np.flatnonzero(sample.outer != fold), X)

        if len(outer) == 1:  # whose kernel is the final one
            return [without(0)] * 2
        return list(map_threaded(without, range(len(outer) + 1)))

    def coordinates(self) -> Coordinates:
        """Return the rows in the first smooth kernel's metric, or as they are if there is none."""
        if not (kernels := self.of("smooth")):
            return Coordinates(None, self._problem.points, [self._problem.points])
        X, (_, final, outer) = self._problem.points.X, kernels[0]
        feature_map = final.feature_map(X)
        points = Points(feature_map(X))
        own = [Points(each.feature_map(X)(X)) for each in outer] if outer[1:] else [points]
        return Coordinates(feature_map, points, own)


def has_euclidean_features(points: Points) -> bool:
    """Tell whether a model of the columns themselves suits the rows."""
    return points.metric == "euclidean" and has_features(points)
