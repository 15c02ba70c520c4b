"""The doubt between the levels of a designed experiment, which no held-out row can show.

On a grid, a held-out row shares each of its levels with training rows. A row between the levels
does not, and how the target runs there is a guess. The doubt is taken from how much the model's
own prediction steps and bends from level to level, and vanishes on the levels.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.points import densify
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

_MOST_LEVELS = 8  # with more, a held-out row tells enough about its neighbourhood
_MOST_FACTORS = 64  # no design has more; one-hot columns and genotypes do
_SCREENED_ROWS = 64  # enough to rule out nearly every other column
_ON_LEVEL = 1e-3  # of a step: rounding, as in a file
# Midway between two levels, the deviation as a share of the step, and of the bend at a level.
# A parabola leaves its chord by a quarter of that bend. These cover waves that three levels
# barely show, and so are generous on smoother targets (``experiments.accuracy grids``).
_OF_STEP, _OF_BEND = 0.15, 0.4


class Grid(NamedTuple):
    """The features that take few values, each in several rows."""

    columns: Array
    levels: list[Array]

    @classmethod
    def of(cls, points: Points) -> Self | None:
        """Find them, if there are any."""
        if points.metric == "precomputed":
            return None
        some = np.sort(densify(points.X[sample_rows(len(points), _SCREENED_ROWS)]), axis=0)
        is_few = np.count_nonzero(np.diff(some, axis=0), axis=0) < _MOST_LEVELS
        if len(columns := np.flatnonzero(is_few & points.varying_columns)) > _MOST_FACTORS:
            return None
        found = [np.unique(each, return_counts=True) for each in densify(points.X[:, columns]).T]
        kept = [n for n, (_, c) in enumerate(found) if len(c) <= _MOST_LEVELS and np.median(c) > 1]
        return cls(columns[kept], [found[n][0] for n in kept]) if kept else None

    def doubt(self, X: Matrix, predict: Callable[[Array], Array], n_targets: int) -> Array:
        """Return the standard deviation that each row's place between the levels adds."""
        values = densify(X[:, self.columns])
        places = np.column_stack(
            [
                np.interp(v, at, np.arange(len(at)))
                for v, at in zip(values.T, self.levels, strict=True)
            ]
        )
        is_between = np.abs(places - np.rint(places)) > _ON_LEVEL
        variances = np.zeros((X.shape[0], n_targets))
        for factor in np.flatnonzero(is_between.any(axis=0)):
            rows, levels = np.flatnonzero(is_between[:, factor]), self.levels[factor]
            # The other factors go to their nearest levels, where the model is known to be right.
            probes = np.array(densify(X[rows]))
            for column, at, place in zip(self.columns, self.levels, places[rows].T, strict=True):
                probes[:, column] = at[np.rint(place).astype(int)]
            below = places[rows, factor].astype(int)
            around = levels[np.clip(below + np.arange(-1, 3)[:, None], 0, len(levels) - 1)]
            predictions = []
            for value in (*around, values[rows, factor]):
                probes[:, self.columns[factor]] = value
                predictions.append(predict(probes))
            variances[rows] += _variance(around[..., None], values[rows, factor, None], predictions)
        return np.sqrt(variances)


def _variance(levels: Array, value: Array, predictions: list[Array]) -> Array:
    """Given predictions at the four levels around a value, and then at the value itself."""

    def off_chord(first: int, last: int, at: Array, predicted: Array) -> Array:
        share = (at - levels[first]) / (levels[last] - levels[first])
        return np.abs(predicted - (1 - share) * predictions[first] - share * predictions[last])

    # A first or last level is its own neighbour, and so has no bend.
    bend = np.maximum(*(off_chord(n - 1, n + 1, levels[n], predictions[n]) for n in (1, 2)))
    share = (value - levels[1]) / (levels[2] - levels[1])
    guessed = (_OF_STEP * (predictions[2] - predictions[1])) ** 2 + (_OF_BEND * bend) ** 2
    # Whatever curve the model draws between the levels is a guess too.
    return 4 * share * (1 - share) * guessed + off_chord(1, 2, value, predictions[4]) ** 2
