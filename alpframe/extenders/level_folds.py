"""The folds of ``lp`` and ``alp``, from their parameter ``cv``."""

from numbers import Integral
from typing import Any, NamedTuple

from alpframe.extenders.folds import Folds, make_folds
from alpframe.runtime.memory import require_floats
from alpframe.runtime.types import Array, Matrix

USUAL_FOLDS = 10  # each model lacks a tenth of the rows, and a level costs a few times as much


class TrainingRows(NamedTuple):
    """The table as it was given, and which of its ``rows`` each of the points is."""

    X: Matrix
    y: Array
    groups: Array | None
    rows: Array

    def folds(self, cv: Any, most: int = USUAL_FOLDS) -> Folds:
        """Return folds of the points. Without a ``cv`` there are at most ``most``."""
        if isinstance(cv, str):
            cv = len(self.rows) if self.groups is None else self.groups.max() + 1
            require_floats(
                4 * cv * self.y.size,
                f"cv='exact' on {len(self.rows):,} rows",
                "Give a count of folds, such as cv=10.",
            )
        return make_folds(cv, self.X, self.y, 0, self.groups, None, self.rows, most).checked()

    def kind(self, cv: Any, folds: Folds) -> str:
        """Say in a few words where the held-out errors of these folds come from."""
        if not (cv is None or isinstance(cv, str | Integral)):
            count = folds.tests.shape[1]
            return (
                f"{count} folds of {type(cv).__name__}" if hasattr(cv, "split") else "given folds"
            )
        kind = "exact" if isinstance(cv, str) else f"{folds.tests.shape[1]} folds"
        return kind if self.groups is None else f"{kind}, by group"
