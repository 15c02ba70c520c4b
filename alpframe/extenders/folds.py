"""Cross-validation folds as masks that one kernel pass can carry."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from alpframe.runtime.types import Array, Matrix, Table

_FOLDS = 32  # each model then lacks 3 % of the rows, which is nearly leave-one-out
_FEWEST_FOLDS = 5  # each model still has four fifths of the rows
_MOST_COLUMNS, _MOST_FLOATS = 256, 2**23  # of all folds' residuals; they bound time and memory


@dataclass(frozen=True)
class Folds:
    """Models trained on subsets of the rows, and which rows test which of them."""

    trains: Array
    """Whether each row trains each fold's model: (rows, folds)."""
    tests: Array
    """Whether it tests that model."""

    def take(self, rows: Array) -> "Folds":
        """Return the folds that some of the rows can still train and test."""
        trains, tests = self.trains[rows], self.tests[rows]
        usable = trains.any(axis=0) & tests.any(axis=0)
        return Folds(trains[:, usable], tests[:, usable])

    def merged(self, count: int) -> "Folds":
        """Return at most ``count`` folds, if no row is held out of more than one."""
        held = ~self.trains
        if held.shape[1] <= count or (held.sum(axis=1) > 1).any():
            return self
        joins = np.arange(held.shape[1])[:, None] % count == np.arange(count)
        return Folds(~(held @ joins), self.tests @ joins)

    def tested_only_on(self, is_tested: Array) -> "Folds":
        """Return the same models with fewer test rows, from a mask that fits ``tests``."""
        return Folds(self.trains, self.tests & is_tested).take(np.arange(len(self.tests)))

    def joined(self, other: "Folds") -> "Folds":
        """Return these folds, and then the other's."""
        return Folds(np.hstack([self.trains, other.trains]), np.hstack([self.tests, other.tests]))

    def checked(self) -> "Folds":
        """Return these folds, or raise ``ValueError`` if they test nothing."""
        if not self.tests.any():
            raise ValueError(
                "No fold has both rows to train on and rows to test. "
                "Give at least two groups or distinct rows, or another cv."
            )
        return self

    def placed(self, rows: Array, n_rows: int) -> "Folds":
        """Return the same folds in a table of ``n_rows``, of which theirs are the ``rows``."""
        trains, tests = np.zeros((2, n_rows, self.tests.shape[1]), dtype=bool)
        trains[rows], tests[rows] = self.trains, self.tests
        return Folds(trains, tests)

    def pairs(self) -> list[tuple[Array, Array]]:
        """Return the (train, test) row numbers of each fold, as scikit-learn takes them."""
        masks = zip(self.trains.T, self.tests.T, strict=True)
        return [(np.flatnonzero(trains), np.flatnonzero(tests)) for trains, tests in masks]


def make_folds(
    cv: Any,
    X: Matrix,
    y: Array,
    seed: int | None,
    groups: Table = None,
    copies: Array | None = None,
    rows: Array | None = None,
    most: int = _FOLDS,
) -> Folds:
    """Build folds from None, a count, a scikit-learn splitter or (train, test) pairs.

    The folds are for ``rows``, in that order. Those of them with the same number in ``copies``
    never train a model that one of them tests. ``most`` bounds the default count.
    """
    rows = np.arange(X.shape[0]) if rows is None else rows
    if cv is None or isinstance(cv, Integral):
        # Each fold is one more column per target, so wide or long problems get fewer.
        affordable = min(_MOST_COLUMNS * len(y), _MOST_FLOATS) // y.size
        count = int(np.clip(affordable, _FEWEST_FOLDS, most) if cv is None else cv)
        together = copies if groups is None else np.ravel(groups)[rows]
        folds = shuffled_folds(count, rows if together is None else together, seed)
    else:
        folds = _from_splits(list(check_cv(cv).split(X, y, groups)), X.shape[0]).take(rows)
    if copies is not None:
        is_tested = np.zeros((copies.max() + 1, folds.tests.shape[1]), dtype=bool)
        np.logical_or.at(is_tested, copies, folds.tests)
        folds = Folds(folds.trains & ~is_tested[copies], folds.tests)
    return folds.take(np.arange(len(rows)))


def shuffled_folds(count: int, groups: Array, seed: int | None) -> Folds:
    """Deal whole groups to the folds, in a way that their names do not affect."""
    _, firsts, members = np.unique(groups, return_index=True, return_inverse=True)
    count, by_appearance = min(count, len(firsts)), firsts.argsort().argsort()[members]
    fold = (np.random.default_rng(seed).permutation(len(firsts)) % count)[by_appearance]
    tests = fold[:, None] == np.arange(count)
    return Folds(~tests, tests)


def _from_splits(splits: list[tuple[Array, Array]], n_rows: int) -> Folds:
    trains, tests = np.zeros((2, n_rows, len(splits)), dtype=bool)
    for fold, (train, test) in enumerate(splits):
        trains[train, fold] = tests[test, fold] = True
    if (trains & tests).any():
        raise ValueError("cv tests a model on rows that train it. Give disjoint index sets.")
    return Folds(trains, tests)
