"""The base of the extenders that hold rows out as they fit."""

from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from alpframe.extenders.base import Extender
from alpframe.extenders.weights import checked_weights
from alpframe.geometry import Points
from alpframe.runtime.params import check_number
from alpframe.runtime.threads import thread_limit
from alpframe.runtime.types import Array, Table


class Given(NamedTuple):
    """The input of a fit, in the caller's order and units."""

    points: Points
    y: Array
    cv: Any
    sample_weight: Table
    groups: Table
    is_map: bool

    @property
    def fit_params(self) -> dict[str, Any]:
        """What an inner extender's ``fit`` gets."""
        params = {"sample_weight": self.sample_weight, "groups": self.groups}
        return params | {"is_map": self.is_map or None}


class CrossValidated(Extender):
    """An extender whose held-out predictions cost nothing beyond its fit."""

    cv: Any
    random_state: int | None

    def check_params(self) -> None:
        super().check_params()
        if isinstance(self.cv, str | float | int | np.number):
            check_number("cv", self.cv, at_least=2, whole=True)

    def fit(
        self,
        X: Table,
        y: Table,
        sample_weight: Table = None,
        groups: Table = None,
        is_map: bool = False,
    ) -> Self:
        """Fit to rows ``X`` and a target ``y``. Rows with equal ``groups`` share a fold.

        ``is_map`` says that ``y`` holds a map's coordinates, which are smooth and share one metric.
        """
        self.fit_held_out(X, y, None, sample_weight, groups, is_map)
        return self

    def fit_held_out(
        self,
        X: Table,
        y: Table,
        folds: Any = None,
        sample_weight: Table = None,
        groups: Table = None,
        is_map: bool = False,
    ) -> Array:
        """Fit, and return each row's held-out prediction, or NaN. ``folds`` replace ``cv``."""
        points, y = self._checked_input(X, y)
        if sample_weight is not None:
            sample_weight = checked_weights(points, sample_weight)
        given = Given(points, y, self.cv if folds is None else folds, sample_weight, groups, is_map)
        with thread_limit(self.n_jobs):
            return self._fit(given)

    @abstractmethod
    def _fit(self, given: Given) -> Array:
        """Fit, ending with ``points_``, and return the held-out predictions."""

    def _score(self, y: Array, held_out: Array, sample_weight: Table) -> None:
        """Record ``cv_rmse_``, over the rows that were tested."""
        errors = ((y - held_out) / self.y_scale_).reshape(len(y), -1)
        weights = np.ones(len(y)) if sample_weight is None else sample_weight
        tested = np.isfinite(errors).all(axis=1)
        squares = np.average(errors[tested] ** 2, axis=0, weights=weights[tested])
        self.cv_rmse_ = self._scaled_back(np.sqrt(squares)[None])[0]
