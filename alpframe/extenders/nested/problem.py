"""What a fit starts from: the rows in an order of their own, their folds and their outer folds.

The outer folds make the cross-validation nested (Stone 1974; Varma and Simon 2006): whatever is
tuned to the target, such as a metric, is tuned once without each of them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from sklearn.utils import check_consistent_length

from alpframe.extenders.base import are_indicators
from alpframe.extenders.copies import repeats
from alpframe.extenders.cross_validated import Given
from alpframe.extenders.folds import Folds, make_folds, shuffled_folds
from alpframe.extenders.weights import as_importance, weighted_rows
from alpframe.geometry import Points
from alpframe.geometry.order import split_order
from alpframe.geometry.scales import sample_rows
from alpframe.geometry.validation import group_codes
from alpframe.runtime.rounding import varying
from alpframe.runtime.types import Array, Matrix

EXACT_ROWS = 4096
"""A table with more rows is large. An exact Gaussian process on so many takes about a second."""

# A fold holds out a 32nd of the rows, or a 16th of a large table: too few to raise the error much.
_FOLDS, _LARGE_FOLDS = 32, 16
_TESTED_ROWS = 12_000  # of a large table; they give the RMSE to about 1 %
# Each outer fold costs one metric. A small table gets one more, since its metrics miss the rows
# left out; not so for classes, whose metric has less to learn.
_OUTER_FOLDS, _SMALL_ROWS = 3, 300
_LEAST_WEIGHT = 1e-12  # of the mean, since a row's noise is divided by its weight


@dataclass(frozen=True)
class Problem:
    """The data and its folds."""

    points: Points
    y: Array
    """Shaped (rows, targets)."""
    rows: Array
    """Each row's number in the caller's table."""
    weights: Array | None
    groups: Array | None
    copies: Array
    """A number for each row, the same for equal rows."""
    groups_duplicates: bool
    """Whether equal rows share a fold."""
    folds: Folds
    outer: Array
    """Each row's outer fold, or −1 if it is never tested."""
    is_classes: bool
    """Whether the targets are the indicators of classes."""
    is_map: bool
    """Whether they are an embedder's coordinates."""
    seed: int | None

    @property
    def shares_metric(self) -> bool:
        """Whether the targets are one problem, as classes and coordinates are."""
        return self.is_classes or self.is_map

    @property
    def is_large(self) -> bool:
        return len(self.y) > EXACT_ROWS

    @property
    def n_outer(self) -> int:
        return int(self.outer.max()) + 1

    @property
    def units(self) -> Array:
        """A number for each row, the same for rows that may share their error."""
        return self.copies if self.groups is None else self.groups

    @property
    def precisions(self) -> Array:
        """The weights on the scale at which a typical row counts once."""
        weights = np.ones(len(self.y)) if self.weights is None else self.weights
        return np.maximum(weights / np.average(weights, weights=weights), _LEAST_WEIGHT)

    def take(self, rows: Array) -> "Problem":
        """Return the same problem on fewer rows."""
        return replace(
            self,
            points=self.points.take(rows),
            y=self.y[rows],
            rows=self.rows[rows],
            weights=None if self.weights is None else self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
            copies=self.copies[rows],
            folds=self.folds.take(rows),
            outer=self.outer[rows],
        )


def make_problem(
    given: Given,
    y: Array,
    seed: int | None,
    group_duplicates: bool = False,
    most_folds: int = _FOLDS,
) -> Problem:
    """Put the rows in an order of their own, so that no draw depends on the input's, and fold them.

    ``y`` is the given target in the fit's units: (rows, targets).
    """
    points, target, cv, sample_weight, groups, is_map = given
    X, codes = points.X, None
    if groups is not None:
        check_consistent_length(X, groups)
        codes = group_codes(groups)
    if points.metric == "euclidean":
        _remove_rounding(X)
    points, rows, weights = weighted_rows(points, sample_weight)
    keys = [None if codes is None else codes[rows], weights, target[rows]]
    order = split_order(points, np.column_stack([key for key in keys if key is not None]))
    points, rows = points.take(order), rows[order]
    copies, codes = points.distinct.inverse, None if codes is None else codes[rows]
    kept_together = copies if group_duplicates else None
    # Rows that would give each other away to a metric share an outer fold.
    related = next(
        each for each in (codes, kept_together, repeats(copies, target[rows])) if each is not None
    )
    is_large = len(rows) > EXACT_ROWS
    is_classes = are_indicators(target)
    # Repeated rows leave together, so where they abound a third of them is no fair sample.
    if is_large and cv is None and groups is None and 2 * related.max() > len(rows):
        folds, outer = _one_outer_fold(related, kept_together, seed)
    else:
        most = min(_LARGE_FOLDS, most_folds) if is_large else most_folds
        folds = make_folds(cv, X, target, seed, groups, kept_together, rows, most)
        if is_large and cv is None:
            folds = folds.tested_only_on(_some_rows(len(rows), _TESTED_ROWS)[:, None])
        outer = _outer_folds(
            folds.checked(), related, _OUTER_FOLDS + (len(rows) <= _SMALL_ROWS and not is_classes)
        )
    return Problem(
        points,
        y[rows],
        rows,
        None if weights is None else as_importance(weights[order]),
        codes,
        copies,
        group_duplicates,
        folds,
        outer,
        is_classes,
        is_map,
        seed,
    )


def no_folds(n_rows: int) -> Folds:
    """Return the folds of a model that is only fitted, and not tested."""
    return Folds(*np.zeros((2, n_rows, 0), dtype=bool))


def _some_rows(n_rows: int, count: int) -> Array:
    """Return a mask of at most ``count`` rows, the same on every call."""
    return np.isin(np.arange(n_rows), sample_rows(n_rows, count))


def _outer_folds(folds: Folds, related: Array, count: int) -> Array:
    """Deal the folds to the outer folds. Related rows follow the first of them that is tested."""
    tested, fold_of = folds.tests.nonzero()
    names, firsts = np.unique(related[tested], return_index=True)
    outer = np.full(related.max() + 1, -1)
    outer[names] = np.unique(fold_of[firsts] % count, return_inverse=True)[1]
    return outer[related]


def _one_outer_fold(
    related: Array, together: Array | None, seed: int | None
) -> tuple[Folds, Array]:
    """Hold out at most a third of a large table. The one metric is learned from the rest."""
    n_rows, n_related = len(related), related.max() + 1
    share = min(1 / _OUTER_FOLDS, _TESTED_ROWS / n_rows)
    is_outer = _some_rows(n_related, round(share * n_related))[related]
    tested = np.flatnonzero(is_outer)
    count = int(np.ceil(_LARGE_FOLDS * len(tested) / n_rows))
    dealt = shuffled_folds(count, tested if together is None else together[tested], seed).tests
    tests = np.zeros((n_rows, dealt.shape[1]), dtype=bool)
    tests[tested] = dealt
    return Folds(~tests, tests), np.where(is_outer, 0, -1)


def _remove_rounding(X: Matrix) -> None:
    """Give one value to each column that is constant up to rounding."""
    is_constant = ~varying(X)
    if not sparse.issparse(X):
        X[:, is_constant] = X[:, is_constant].min(axis=0)
    elif is_constant.any():
        is_full = np.bincount(X.indices, minlength=X.shape[1]) == X.shape[0]
        values = np.where(is_full, X.min(axis=0).toarray().ravel(), 0)
        X.data = np.where(is_constant[X.indices], values[X.indices], X.data)
