"""What is added to the Gaussian's mean: averages of the donors' residuals, and an extender's.

Each block of columns weighs them on cells that were hidden, so one that does not help gets nothing.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from alpframe.extenders.holding_out import Fitter, plan_folds
from alpframe.extenders.imputer.donors import Donors, Loans
from alpframe.geometry import Points
from alpframe.runtime.progress import progress
from alpframe.runtime.threads import map_threaded
from alpframe.runtime.types import Array

_ROUNDS = 16  # of hiding cells; a row of more columns loses a sixteenth of them in each
_MOST_INPUTS = 12  # of an extender; less related columns blur its distances, and swell the model
_LEAST_RELATED = 0.02  # so that a column still counts where it is related but not correlated
_FEWEST_ROWS = 20  # with fewer, shares are chance, and the Gaussian's mean stands alone
_SAME = 0.01  # a squared distance, in deviations, under which donors are about equally near
_SHRINKAGE = 2.0  # of the shares towards zero, in rows; from 0.3 to 2 no error moves by 0.3 %


class Estimates(NamedTuple):
    """Standardised rows as the Gaussian completes them, and what the donors would add."""

    completed: Array
    lent: Array
    """(rows, columns, averages)."""

    @classmethod
    def of(cls, donors: Donors, Z: Array, groups: Array | None = None) -> "Estimates":
        """With the donors' ``groups``, the rows are the first donors, and ask only other groups."""

        def estimate(batch: slice) -> tuple[Array, Array]:
            loans = donors.loans(
                Z[batch], None if groups is None else groups[batch, None] == groups
            )
            return loans.completed, _averages(loans)

        parts = map_threaded(estimate, donors.batches(len(Z)))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> "Estimates":
        return Estimates(self.completed[rows], self.lent[rows])


class Correction(NamedTuple):
    """Of one block of columns."""

    columns: Array
    shares: Array
    """The extender's, and then those of the donors' averages."""
    extender: Any
    """None if it has no share."""
    inputs: Array
    weights: Array
    """The extender takes the completed columns ``inputs``, times these."""

    def __call__(self, estimates: Estimates) -> Array:
        shift = estimates.lent[:, self.columns] @ self.shares[1:]
        if self.extender is None:
            return shift
        local = self.extender.predict(estimates.completed[:, self.inputs] * self.weights)
        return shift + self.shares[0] * np.reshape(local, shift.shape)


def fit_corrections(
    extender: Any,
    donors: Donors,
    n_rows: int,
    block_of: Array,
    groups: Array | None,
    rng: np.random.Generator,
) -> list[Correction]:
    """Hide each cell of the first ``n_rows`` donors once, and learn from what is then missed."""
    Z, n_blocks = donors.rows[:n_rows], block_of.max() + 1
    round_of = rng.random((len(Z), n_blocks)).argsort() % _ROUNDS
    apart = np.arange(len(donors.rows)) if groups is None else groups
    completed, lent = np.empty((min(n_blocks, _ROUNDS), *Z.shape)), np.zeros(1)
    for number in progress(range(len(completed)), "rounds"):
        is_hidden = (round_of == number)[:, block_of]
        completed[number], own = Estimates.of(donors, np.where(is_hidden, np.nan, Z), apart)
        lent = np.where(is_hidden[:, :, None], own, lent)
    relatedness, found = _relatedness(donors.gaussian.precision), []
    for block in progress(range(n_blocks), "columns"):
        columns = np.flatnonzero((block_of == block) & (donors.scale > 0))
        rows = np.flatnonzero(~np.isnan(Z[:, columns]).any(axis=1))
        if not len(columns) or len(rows) < _FEWEST_ROWS:
            continue
        without, cells = completed[round_of[rows, block], rows], np.ix_(rows, columns)
        residuals, (inputs, weights) = Z[cells] - without[:, columns], _inputs(relatedness, columns)
        own_groups = None if groups is None else groups[rows]
        local, fit = _held_out(extender, without[:, inputs] * weights, residuals, own_groups)
        shares = _shares(np.dstack([local, lent[cells]]), residuals)
        found.append(Correction(columns, shares, fit() if shares[0] else None, inputs, weights))
    return found


def _averages(loans: Loans) -> Array:
    """Return a broad mean of the residuals, a sharp one, and that only where a donor stands out."""
    nearness = 1 / (loans.squared + _SAME)
    weights = np.stack([np.sqrt(nearness), nearness**2], axis=2)
    is_known = loans.is_known.transpose(0, 2, 1)
    sums, totals = (loans.residuals.transpose(0, 2, 1) * is_known) @ weights, is_known @ weights
    means = np.divide(sums, totals, out=np.zeros(sums.shape), where=totals > 0)
    first = np.take_along_axis(nearness, is_known.argmax(axis=2), 1)
    contrast = 1 - np.divide(nearness[:, -1:], first, out=np.ones(first.shape), where=first > 0)
    return np.dstack([means, means[:, :, 1] * contrast**4])


def _relatedness(precision: Array) -> Array:
    """Return how much each column says about each other one: alone, and beside all the rest."""

    def correlations(matrix: Array) -> Array:
        return np.abs(matrix) / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))

    both = correlations(np.linalg.inv(precision)) + correlations(precision)
    return np.sqrt(both + _LEAST_RELATED)


def _inputs(relatedness: Array, columns: Array) -> tuple[Array, Array]:
    """Return the block's own estimates and the columns most related to it, with weights."""
    weights = relatedness[columns].max(axis=0)
    weights[columns] = 0
    others = np.argsort(-weights)[: min(_MOST_INPUTS, len(weights) - len(columns))]
    weights[columns] = weights.max() or 1
    inputs = np.concatenate([columns, others])
    return inputs, weights[inputs]


def _held_out(extender: Any, X: Array, residuals: Array, groups: Array | None) -> tuple[Array, Any]:
    """Return the extender's held-out predictions, and a function that gives it fitted."""
    y = residuals[:, 0] if residuals.shape[1] == 1 else residuals
    if groups is not None and np.ptp(groups) == 0:
        groups = None
    fitter = Fitter(extender, X, y, {"groups": groups})
    held = fitter.hold_out(partial(plan_folds, Points(X), y, None, 0, None, groups, None), False)
    local = np.nan_to_num(held.predictions).reshape(residuals.shape)
    return local, fitter.fit if held.model is None else lambda: held.model


def _shares(corrections: Array, residuals: Array) -> Array:
    """Return the weights, none negative, with which the corrections best explain the residuals."""
    count = corrections.shape[2]
    penalty = np.sqrt(_SHRINKAGE * np.sum(residuals**2) / len(residuals)) * np.eye(count)
    design = np.vstack([corrections.reshape(-1, count), penalty])
    return nnls(design, np.pad(residuals.ravel(), (0, count)))[0]
