"""Each training row's prediction by a model that did not see it, for any extender.

Intervals, blends, learned metrics, the classifier's calibration and validation all come here. An
extender with the hook ``fit_held_out`` costs one fit, and any other is refitted on folds.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils import check_consistent_length, get_tags
from sklearn.utils.validation import check_X_y

from alpframe.extenders.base import for_many_columns, label_of, resolve_extender
from alpframe.extenders.copies import records
from alpframe.extenders.folds import Folds, make_folds
from alpframe.extenders.weights import weighted_rows
from alpframe.geometry import Points
from alpframe.geometry.order import split_order
from alpframe.geometry.sparse_rows import tidied
from alpframe.registry.wording import cause
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.masks import refuse_masked
from alpframe.runtime.types import Array, Matrix, Table

# A sixth of the rows is missed by little. Both counts divide evenly among the outer folds.
_REFITS, _SMALL_REFITS, _SMALL_ROWS = 6, 12, 300
_HINTS = ("groups", "is_map")  # an extender may do without these, unlike weights


def held_out(
    extender: Any,
    X: Table,
    y: Table,
    *,
    folds: Any = None,
    sample_weight: Table = None,
    groups: Table = None,
    random_state: int | None = 0,
) -> Array:
    """Return each row's prediction by a model that did not see it, or NaN if no fold tests it.

    Copies of a row are held out with it. ``extender`` itself is not fitted.

    Parameters
    ----------
    extender : regressor or str
        One with a ``fit_held_out`` is fitted once. Any other is refitted on each fold.
    X, y : arrays
        The result has the shape of ``y``.
    folds : int, scikit-learn splitter or (train, test) pairs, optional
        By default the extender's own, or else 6 shuffled folds, and 12 for few rows. For rows in
        time order pass ``TimeSeriesSplit``.
    sample_weight : array, optional
    groups : array, optional
        Rows with equal groups are held out together.
    random_state : int, optional
        Seed of the shuffled folds.

    Examples
    --------
    >>> from alpframe import NearestNeighborExtender, held_out
    >>> held_out(NearestNeighborExtender(n_neighbors=1), [[0], [1], [5]], [10, 20, 30])
    array([20., 10., 20.])
    """
    extender = resolve_extender(extender)
    refuse_masked(X=X, y=y, sample_weight=sample_weight, groups=groups)
    X, y = check_X_y(X, y, "csr", dtype=np.float64, multi_output=True, y_numeric=True)
    points = Points(tidied(X), "precomputed" if _is_pairwise(extender) else "euclidean")
    copies = records(points, y)
    plan = partial(plan_folds, points, y, folds, random_state, sample_weight, groups, copies)
    fitter = Fitter(extender, X, y, {"sample_weight": sample_weight, "groups": groups})
    return fitter.hold_out(plan, is_binding=folds is not None or copies is not None).predictions


def count_refits(n_rows: int) -> int:
    """Return how many folds are worth a fit each."""
    return _SMALL_REFITS if n_rows <= _SMALL_ROWS else _REFITS


def plan_folds(
    points: Points,
    y: Array,
    cv: Any,
    seed: int | None,
    sample_weight: Table,
    groups: Table,
    copies: Array | None,
) -> Folds:
    """Return folds of the rows that have weight, which do not depend on the rows' order."""
    check_consistent_length(y, groups)
    kept, rows, _ = weighted_rows(points, sample_weight)
    rows = rows[split_order(kept, y[rows])]
    cv = count_refits(len(rows)) if cv is None else cv
    together = None if copies is None else copies[rows]
    return make_folds(cv, points.X, y, seed, groups, together, rows).checked().placed(rows, len(y))


class HeldOut(NamedTuple):
    """The outcome of holding rows out."""

    predictions: Array
    """In the target's shape, with NaN in the rows that were not tested."""
    folds: Folds | None
    """None where the extender chose its own."""
    model: Any
    """Fitted to all rows, or None where the predictions needed no such fit."""


@dataclass
class Fitter:
    """An unfitted extender with its training rows. Every fit is of a clone."""

    extender: Any
    X: Matrix
    y: Array
    params: dict[str, Any] = field(default_factory=dict)
    """Keywords of ``fit``. Those that are None, and hints that it does not take, are left out."""

    def __post_init__(self) -> None:
        self.params = {key: value for key, value in self.params.items() if value is not None}
        self._taken = {
            key: value
            for key, value in self.params.items()
            if key not in _HINTS or _takes_hint(self.extender, key)
        }
        if "sample_weight" in self._taken and not _takes(self.extender.fit, "sample_weight", True):
            raise ValueError(
                f"The extender {self.name} takes no sample weights. "
                "Choose another, such as alp or cvlp, or leave the weights out."
            )

    @property
    def name(self) -> str:
        return label_of(self.extender)

    def on(self, X: Matrix) -> "Fitter":
        """Return the same extender and target, with the rows in other coordinates."""
        return replace(self, X=X)

    def fit(self) -> Any:
        """Return the model of all rows."""
        return self._unfitted(self.extender).fit(self.X, self.y, **self._taken)

    def has_hook(self, is_binding: bool = False) -> bool:
        """Tell whether one fit gives the held-out predictions."""
        return self._hook(self._unfitted(self.extender), is_binding) is not None

    def hold_out(
        self, plan: Callable[[], Folds], is_binding: bool, is_tolerant: bool = False
    ) -> HeldOut:
        """Predict held-out rows, in the planned folds if they are binding or needed.

        With ``is_tolerant``, a fold that fails is warned of, and its rows are not tested.
        """
        model = self._unfitted(self.extender)
        if hook := self._hook(model, is_binding):
            folds = plan() if self._needs_folds(is_binding) else None
            given = {} if folds is None else {"folds": folds.pairs()}
            predictions = self._checked(hook(self.X, self.y, **given, **self._taken), self.y)
            return HeldOut(predictions, folds, model)
        # With its settings fixed, no fold repeats the search for them.
        model = self.fit() if hasattr(model, "as_tuned") else None
        predictions, folds = np.full(self.y.shape, np.nan), plan()
        for test, own in self.refits(folds, model, is_tolerant):
            predictions[test] = own
        return HeldOut(predictions, folds, model)

    def refits(
        self, folds: Folds, fitted: Any = None, is_tolerant: bool = False
    ) -> Iterator[tuple[Array, Array]]:
        """Yield each fold's test rows and predictions, with the settings that ``fitted`` chose."""
        extender = fitted.as_tuned() if hasattr(fitted, "as_tuned") else self.extender
        for train, test in folds.pairs():
            inputs = self.X[:, train] if _is_pairwise(extender) else self.X
            params = {key: self._of_rows(value, train) for key, value in self._taken.items()}
            try:
                with warnings.catch_warnings(action="ignore"):  # each fold would repeat them
                    model = self._unfitted(extender).fit(inputs[train], self.y[train], **params)
                    predictions = self._checked(model.predict(inputs[test]), self.y[test])
            except Exception as error:  # such as more neighbours than a fold has rows
                failure = (
                    f"The extender {self.name} fails on {len(train)} of the {len(self.y)} rows "
                    f"({cause(error)})"
                )
                if not is_tolerant:
                    raise ValueError(f"{failure}. Mend it, or give more folds or rows.") from error
                warnings.warn(f"{failure}, so the others are not held out.", stacklevel=4)
                predictions = np.full(self.y[test].shape, np.nan)
            yield test, predictions

    def _unfitted(self, extender: Any) -> Any:
        return for_many_columns(clone(extender)) if self.y.ndim > 1 else clone(extender)

    def _hook(self, model: Any, is_binding: bool) -> Any:
        """Return the model's hook, if it can do all that is asked."""
        if (hook := shortcut(model, "fit_held_out", "fit", "predict")) is None:
            return None
        needed = [*self._taken, *["folds"] * self._needs_folds(is_binding)]
        return hook if all(_takes(hook, key, True) for key in needed) else None

    def _needs_folds(self, is_binding: bool) -> bool:
        return is_binding or ("groups" in self.params and "groups" not in self._taken)

    def _checked(self, predictions: Any, y: Array) -> Array:
        predictions = np.asarray(predictions, dtype=np.float64)
        if predictions.size != y.size or predictions.shape[:1] != y.shape[:1]:
            raise ValueError(
                f"The extender {self.name} gave predictions of shape {predictions.shape} for a "
                f"target of shape {y.shape}. Its fit_held_out and predict must give one per row."
            )
        return predictions.reshape(y.shape)

    def _of_rows(self, value: Any, rows: Array) -> Any:
        has_rows = isinstance(value, list) or getattr(value, "ndim", 0) > 0
        return np.asarray(value)[rows] if has_rows and len(value) == len(self.y) else value


def _is_pairwise(extender: Any) -> bool:
    return get_tags(extender).input_tags.pairwise


def _takes_hint(extender: Any, key: str) -> bool:
    # A search, such as GridSearchCV, names no keyword and hands the groups to its splitter.
    is_search = hasattr(extender, "cv") and hasattr(extender, "scoring")
    return _takes(extender.fit, key, key == "groups" and is_search)


def _takes(method: Callable[..., Any], key: str, or_any: bool) -> bool:
    parameters = inspect.signature(method).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return key in parameters or (or_any and takes_any)
