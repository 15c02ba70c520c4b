"""What the members of a blend share while they are cross-validated, and what they hand back."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from alpframe.extenders.cross_validated import Given
from alpframe.extenders.metric.metrics import Metrics
from alpframe.extenders.nested.gaps import Validation
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.nested.skew import Logarithm
from alpframe.runtime.types import Array, Matrix

Built = TypeVar("Built")


class Candidate(NamedTuple):
    """A model with its held-out errors. It is fitted to all rows only if it gets a share."""

    name: str
    targets: Array
    errors: Array
    """Shaped (forms, tests, its targets). Each form gets a share of its own."""
    fit: Callable[[], Any]
    logarithm: Logarithm | None = None
    """If given, the two forms predict a skewed target directly and through this."""
    near_only: slice = slice(0)
    """The forms whose errors are not true across wide gaps."""


class Trial:
    """One cross-validation, which a member with the hook ``candidates(trial)`` takes part in.

    Such a member sees the rows in the trial's order and units, and may share work with the others.

    Attributes
    ----------
    X, y : arrays
        ``y`` is shaped (rows, targets), and is of about unit size.
    weights : array
    trains, tests : arrays
        Whether each row trains, and tests, each fold's model: (rows, folds). Held-out predictions
        come in the order of ``tests.nonzero()``.
    candidates : list
        Those of the members before.
    """

    def __init__(self, given: Given, problem: Problem, offset: Array, scale: Array) -> None:
        self.given, self.problem, self.offset, self.scale = given, problem, offset, scale
        self.logarithm = Logarithm.of(problem.y)
        self.validation = Validation.in_one_band(problem.folds)
        self.candidates: list[Candidate] = []
        self._shared: dict[Hashable, Any] = {}

    @property
    def X(self) -> Matrix:
        return self.problem.points.X

    @property
    def y(self) -> Array:
        return self.problem.y

    @property
    def weights(self) -> Array:
        return self.problem.precisions

    @property
    def trains(self) -> Array:
        return self.validation.folds.trains

    @property
    def tests(self) -> Array:
        return self.validation.folds.tests

    def shared(self, key: Hashable, build: Callable[[], Built]) -> Built:
        """Return what the first member to use ``key`` built."""
        if key not in self._shared:
            self._shared[key] = build()
        return self._shared[key]

    def metrics(self, **settings: bool) -> Metrics:
        """Return the learned metrics, with the settings of the first to ask."""
        return self.shared(Metrics, lambda: Metrics(self.problem, self.logarithm, **settings))

    def candidate(
        self,
        name: str,
        predictions: Array,
        fit: Callable[[], Any],
        targets: Array | None = None,
        logarithm: Logarithm | None = None,
    ) -> Candidate:
        """Enter held-out ``predictions``, (tests, targets), of all targets or of some.

        ``fit()`` returns the model of all rows, which has ``predict(X)``. With a ``logarithm`` of
        those targets, both predict the columns of its ``both``.
        """
        targets = np.arange(self.y.shape[1]) if targets is None else targets
        rows, is_ordinary = self.validation.rows, self.validation.is_ordinary
        y = self.y[rows][:, targets]
        if np.shape(predictions)[:1] != y.shape[:1] or not np.isfinite(predictions).all():
            raise ValueError(
                f"The member {name} must give a finite prediction for each of the {len(y)} "
                "held-out rows. Mend it, or leave it out."
            )
        if logarithm is None:
            return Candidate(name, targets, (y - predictions.reshape(y.shape))[None], fit)
        both, weights = logarithm.both(y[is_ordinary]), self.weights[rows[is_ordinary]]
        logarithm = logarithm.smeared(both, predictions[is_ordinary], weights)
        return Candidate(name, targets, y - logarithm.undone(predictions), fit, logarithm)
