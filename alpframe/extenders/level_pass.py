"""One level of ``lp`` or ``alp``: any smoother, for the model and its folds in one kernel pass."""

from typing import NamedTuple

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.extenders.smoother import Diagonal, Smoother, weighted_columns
from alpframe.extenders.smoothers.checked import CheckedSmoother
from alpframe.geometry import Points
from alpframe.geometry.distinct import sum_by_label
from alpframe.geometry.points import EVERY
from alpframe.kernels import Kernel, Operator
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array, Matrix

_PASS_FLOATS = 2**23  # of statistics; more folds than fit take further passes
_COPIES_IN_A_PASS = 6  # of its statistics: weighted, summed, normalised and so on
_FAINT_MASS = 1e-30  # of a row's weights; what is fainter may be dropped, or lost to underflow
_LOST_NEIGHBORS = 0.5  # of the mass that a fold should keep at the widest scale
_FEW_ROWS = 64  # show how many statistics there are
_KEPT_OPERATORS = 10  # each holds a copy of its fold's rows
# A design repeats all its settings, or most rows of these few. Other copies are the paper's case.
_FEW_SETTINGS = 32


class CarriedFold(NamedTuple):
    """A fold's pyramid, as if it had been fitted to the rows ``train`` alone."""

    train: Array
    test: Array
    left: Array
    """The target, and what remains of it after each level: (1 + levels, rows, targets)."""


class LevelPass(Smoother):
    """Averages a smoother's statistics, and has it estimate the residuals from their means.

    The errors that judge a level come from the folds ``scored``, or else from the diagonal. The
    folds ``carried`` only ride along, and ``carried_folds`` tells what became of them.
    """

    def __init__(
        self,
        kernel: Kernel,
        points: Points,
        smoother: CheckedSmoother,
        diagonal: Diagonal,
        weights: Array | None,
        scored: Folds | None = None,
        carried: Folds | None = None,
    ) -> None:
        super().__init__(kernel.bind(points), diagonal, weights, scored)
        self.kernel, self.smoother, self.X = kernel, smoother, smoother.transform(points.X)
        self.training_curve: list[Array] = []
        """The RMSE of the main model's own residuals after each level."""
        self._tests = np.zeros((len(points), 1), dtype=bool)
        if scored is not None:
            self._tests = np.hstack([self._tests, scored.tests])
        self._first_carried = self._tests.shape[1]
        if carried is not None:
            self._tests = np.hstack([self._tests, carried.tests])
            of_carried = self.model_weights[:, :1] * carried.trains
            self.model_weights = np.hstack([self.model_weights, of_carried])
        self._left: list[Array] = []
        self._has_no_neighbors = np.zeros_like(self._tests)
        self._fold_operators: dict[int, Operator] = {}
        self._settings = _replicated_settings(points, weights) if diagonal == "exclude" else None
        self._frees_own_place &= self._settings is None

    def start(self, y: Array) -> Array:
        self._is_row_wise = self.smoother.leaves_rows_out(self.operator.points.X, y.shape[1])
        self._width = self.smoother.statistics(self.X[:_FEW_ROWS], y[:_FEW_ROWS]).shape[1] + 1
        n_models = self._tests.shape[1]
        require_floats(
            len(y) * (_COPIES_IN_A_PASS * self._width + 4 * n_models * y.shape[1]),
            f"A level of {self._width:,} statistics and {n_models - 1:,} folds of {len(y):,} rows",
            "Use fewer folds (cv), targets or components, or the smoother 'average'.",
        )
        residual = super().start(y)
        self._left = [residual[:, self._first_carried :].copy()]
        return residual

    def __call__(self, residual: Array, sigma: float) -> Array:
        step = np.zeros_like(residual)
        for models in blocks(step.shape[1], _PASS_FLOATS // (len(step) * self._width)):
            self._smooth(residual, sigma, models, step)
        carried = slice(self._first_carried, None)
        self._left.append(residual[:, carried] - step[:, carried])
        left, weights = residual[:, 0] - step[:, 0], self.model_weights[:, 0]
        self.training_curve.append(np.sqrt(weights @ left**2 / weights.sum()))
        return step

    def carried_folds(self) -> list[CarriedFold]:
        """Return the carried folds' pyramids, down the levels so far."""
        return [
            CarriedFold(
                np.flatnonzero(self.model_weights[:, model]),
                np.flatnonzero(self._tests[:, model]),
                np.stack([left[:, fold] for left in self._left]),
            )
            for fold, model in enumerate(range(self._first_carried, self._tests.shape[1]))
        ]

    def _smooth(self, residual: Array, sigma: float, models: slice, step: Array) -> None:
        """Write these models' steps."""
        numbers = range(models.start, models.stop)
        statistics = np.zeros((len(step), len(numbers), self._width - 1))
        for place, model in enumerate(numbers):
            train = self._seen_by(model)
            own = self.smoother.statistics(self._rows(train), residual[train, model])
            statistics[train, place] = self._of_usual_width(own)
        means, total, mass = self._means(statistics, self.model_weights[:, models], sigma)
        if models.start == 0:
            self._whole_mass = mass[:, 0]
        for place, model in enumerate(numbers):
            own, share = means[:, place], total[:, place]
            if len(stranded := self._stranded(model, mass[:, place])):
                own[stranded] = self._from_own_rows(model, statistics[:, place], stranded, sigma)
                share[stranded] = 1
            rows = EVERY if share.all() else np.flatnonzero(share)
            # The paper's weights sum to less than one. A smoother gets means, and is scaled after.
            factor = share[rows, None] if self.diagonal == "paper" else 1.0
            if share.any():
                step[rows, model] = factor * self.smoother.estimate(
                    own[rows] / factor, self._rows(rows), sigma, step.shape[2]
                )

    def _seen_by(self, model: int) -> Array | slice:
        """Return the rows to take statistics of: a held-out value must reach no other row's."""
        return EVERY if self._is_row_wise else np.flatnonzero(self.model_weights[:, model])

    def _rows(self, rows: Array | slice) -> Matrix:
        return self.X if rows is EVERY else self.X[rows]  # a sparse slice would be a copy

    def _of_usual_width(self, statistics: Array) -> Array:
        if statistics.shape[1] != self._width - 1:
            raise ValueError(
                f"{self.smoother.title} gave {self._width - 1} statistics for some rows and "
                f"{statistics.shape[1]} for others. Settle their number in its method fit."
            )
        return statistics

    def _stranded(self, model: int, mass: Array) -> Array:
        """Return the test rows whose neighbours were held out with them."""
        tests = np.flatnonzero(self._tests[:, model])
        kept = mass[tests] / self._whole_mass[tests]
        if not self.training_curve and len(tests):  # a kernel of few neighbours never regains them
            usual = np.mean(self.model_weights[:, model] > 0)
            self._has_no_neighbors[tests, model] = kept < _LOST_NEIGHBORS * usual
        return tests[(kept < _FAINT_MASS) | self._has_no_neighbors[tests, model]]

    def _from_own_rows(self, model: int, statistics: Array, rows: Array, sigma: float) -> Array:
        """Return the means at some of a fold's test rows, by a kernel on its training rows."""
        points, train = self.operator.points, np.flatnonzero(self.model_weights[:, model])
        operator = self._fold_operators.get(model) or self.kernel.bind(points.take(train))
        if len(self._fold_operators) < _KEPT_OPERATORS:
            self._fold_operators[model] = operator
        columns = weighted_columns(statistics[train], self.model_weights[train, model])
        queries = operator.points.prepare(points.X[rows])
        sums = operator.extend(queries, columns[None], np.array([sigma]))[0]
        return sums[:, :-1] / sums[:, -1:]

    def _own_part(self, values: Array, weights: Array) -> tuple[Array, Array]:
        """With replicates, hand the weight of the row that is left out to its copies.

        A setting then weighs as much in training as in a prediction. Otherwise each level adds more
        there than training took off the residuals, and the sum overshoots.
        """
        kept, _ = super()._own_part(values, weights)
        if self._settings is None:
            return kept, values
        columns, left_out = weighted_columns(values, weights), (weights - kept)[..., None]
        sums = sum_by_label(self._settings, columns.reshape(len(columns), -1))[self._settings]
        sums = sums.reshape(columns.shape) - weighted_columns(values, left_out[..., 0])
        # Light copies take no more than their own weight again.
        lent = np.clip(sums[..., -1:], 0, left_out)
        of_copies = sums[..., :-1] * (lent / np.maximum(sums[..., -1:], 1e-300))
        total = kept[..., None] + lent
        return total[..., 0], (kept[..., None] * values + of_copies) / np.maximum(total, 1e-300)


def _replicated_settings(points: Points, weights: Array | None) -> Array | None:
    """Number the distinct rows, if the table is a design. A weight above one counts copies."""
    settings = points.distinct.inverse
    counts = np.bincount(settings, None if weights is None else np.maximum(weights, 1))
    is_mostly_repeated = 2 * counts[counts > 1].sum() > counts.sum()
    is_design = counts.min() > 1 or (len(counts) <= _FEW_SETTINGS and is_mostly_repeated)
    return settings if is_design else None
