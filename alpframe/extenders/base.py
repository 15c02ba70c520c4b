"""What all built-in extenders share: validation, target scaling and threads."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin, clone
from sklearn.multioutput import MultiOutputRegressor
from sklearn.utils import get_tags

from alpframe.geometry import Points
from alpframe.geometry.metrics import MetricLike
from alpframe.geometry.model import PointModel
from alpframe.geometry.points import densify
from alpframe.geometry.validation import checked_points, training_rows
from alpframe.registry import available, create, lookup, name_of
from alpframe.runtime.threads import blocks, thread_limit
from alpframe.runtime.types import Array, Matrix, Table


class Extender(MultiOutputMixin, RegressorMixin, PointModel, ABC):
    """A regressor that works on 2-D targets centred on zero and of about unit size."""

    def predict(self, X: Table) -> Array:
        """Return the target's value at each row of ``X``."""
        X = self._checked_queries(X)
        with thread_limit(self.n_jobs):
            parts = [self._predict(batch) for batch in self._batches(X)]
        return self._in_target_units(np.concatenate(parts))

    @abstractmethod
    def _predict(self, X: Matrix) -> Array:
        """Predict for one batch, in the units of :meth:`_learn_units`."""

    def _checked_input(self, X: Table, y: Table) -> tuple[Points, Array]:
        self.check_params()
        X, y = training_rows(self, X, y, multi_output=True, y_numeric=True)
        try:
            y = np.asarray(densify(y), dtype=np.float64)
        except ValueError as error:
            raise ValueError(
                f"y must hold numbers ({error}). For class labels use ExtenderClassifier."
            ) from None
        if not np.isfinite(y).all():  # None and "nan" become NaN only on conversion
            raise ValueError("Input y contains NaN or infinity. Drop or fill those rows.")
        return checked_points(X, self.distance_metric()), y

    def _learn_units(self, y: Array, centre: bool = True, one_scale: bool = False) -> Array:
        """Record the target's offset and size, whose shape is that of one prediction."""
        # The median of a constant is exactly that constant, and a power of two rounds nothing.
        self.y_offset_ = np.asarray(np.median(y, axis=0) if centre else np.zeros(y.shape[1:]))
        centred = y - self.y_offset_
        sizes = np.full(y.shape[1:], np.abs(centred).max(axis=None if one_scale else 0))
        self.y_scale_ = np.asarray(np.ldexp(0.5, np.frexp(sizes)[1]))
        return (centred / self.y_scale_).reshape(len(y), -1)

    def _in_target_units(self, values: Array) -> Array:
        return self._scaled_back(values) + self.y_offset_

    def _scaled_back(self, sizes: Array) -> Array:
        """Give differences, errors and widths the target's scale and number of dimensions."""
        return sizes.reshape(len(sizes), *self.y_scale_.shape) * self.y_scale_

    def _per_target(self, counts: Array) -> int | Array:
        return counts if self.y_scale_.ndim else int(counts[0])

    def _batches(self, X: Matrix) -> Iterator[Matrix]:
        """Yield the queries' features in batches of bounded memory."""
        return map(self._features, self._raw_batches(X))

    def _raw_batches(self, X: Matrix) -> Iterator[Matrix]:
        size = 2**24 // max(64 * self.y_scale_.size, X.shape[1])
        return (X[block] for block in blocks(X.shape[0], max(size, 256)))


def resolve_extender(extender: Any, **inherited: Any) -> BaseEstimator:
    """Return an unfitted extender from an instance, or from a name and parameters to pass on."""
    if isinstance(extender, str):
        # A function, such as alp_plus, may hand these to a part of what it builds.
        taken = inspect.signature(lookup("extender", extender)).parameters if inherited else {}
        named = create("extender", extender, **{k: v for k, v in inherited.items() if k in taken})
        accepted = named.get_params(deep=False)
        params = {key: value for key, value in inherited.items() if key in accepted}
        extender = named.set_params(**params, **_named_parts(accepted, inherited))
    if isinstance(extender, type) or not (
        hasattr(extender, "fit") and hasattr(extender, "predict")
    ):
        raise ValueError(
            f"extender must be a registry name or a scikit-learn regressor, not {extender!r}."
        )
    if hasattr(extender, "check_params"):
        extender.check_params()
    return clone(extender)


def as_instance(extender: Any) -> Any:
    """Return an extender to ask about, at less cost than one to fit."""
    return create("extender", extender) if isinstance(extender, str) else extender


def _named_parts(params: dict[str, Any], inherited: dict[str, Any]) -> dict[str, Any]:
    """Pass parameters on to the extenders that a wrapper or a blend names."""

    def is_name(value: Any) -> bool:
        return isinstance(value, str) and value in available("extender")

    parts: dict[str, Any] = {}
    if inherited and is_name(params.get("extender")):
        parts["extender"] = resolve_extender(params["extender"], **inherited)
    members = params.get("members")
    if inherited and isinstance(members, list | tuple) and all(map(is_name, members)):
        parts["members"] = [(name, resolve_extender(name, **inherited)) for name in members]
    return parts


def metric_of(extender: Any) -> MetricLike:
    """Return the distance that an extender goes by, as far as it says so."""
    if hasattr(extender, "distance_metric"):
        return extender.distance_metric()
    return "precomputed" if get_tags(extender).input_tags.pairwise else "euclidean"


def are_indicators(y: Array) -> bool:
    """Tell whether a target has a column for each class, and a single one in every row."""
    return y.ndim == 2 and bool(np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all())


def label_of(extender: Any) -> str:
    """Return the name under which an extender is registered, or else that of its class."""
    registered = name_of(type(extender))
    return registered[1] if registered else type(extender).__name__


def for_many_columns(extender: BaseEstimator) -> BaseEstimator:
    """Wrap a regressor that fits one column at a time, so that it takes several."""
    takes_many = get_tags(extender).target_tags.multi_output
    return extender if takes_many else MultiOutputRegressor(extender)
