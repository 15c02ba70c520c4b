"""The base of the extenders that fit another one."""

from typing import Any

import numpy as np
from sklearn.utils import Tags, get_tags

from alpframe.extenders.base import as_instance, metric_of, resolve_extender
from alpframe.extenders.cross_validated import CrossValidated
from alpframe.geometry.metrics import MetricLike
from alpframe.runtime.types import Array, Matrix


class Wrapper(CrossValidated):
    """Predicts with ``extender_``, a fitted copy of its ``extender``."""

    extender_: Any

    def __init__(
        self,
        *,
        extender: Any = "alp",
        cv: Any = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.extender = extender
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        self._inner()

    def distance_metric(self) -> MetricLike:
        return metric_of(as_instance(self.extender))

    @property
    def counts_weights(self) -> bool:
        """Whether the inner extender reads whole-number weights as repeated rows."""
        return getattr(as_instance(self.extender), "counts_weights", False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse &= get_tags(as_instance(self.extender)).input_tags.sparse
        return tags

    def _inner(self) -> Any:
        return resolve_extender(self.extender, n_jobs=self.n_jobs)

    def _predict(self, X: Matrix) -> Array:
        predictions = np.reshape(self.extender_.predict(X), (X.shape[0], -1))
        return predictions / self.y_scale_.ravel()
