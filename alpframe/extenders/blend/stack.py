"""The base of the extenders that are a weighted mean of models: its fit, and its prediction."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from alpframe.extenders.blend.stacking import stack
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.cross_validated import CrossValidated, Given
from alpframe.extenders.nested.problem import Problem, make_problem
from alpframe.extenders.nested.skew import Logarithm
from alpframe.runtime.threads import own_threads_only
from alpframe.runtime.types import Array, Matrix


class Stack(CrossValidated):
    """Cross-validates its ``candidates``, and keeps those that get a share as ``components_``."""

    candidates: Callable[[Trial], list[Candidate]]
    """Cross-validates the extender's models on a trial's folds, for a blend or for itself."""

    @property
    def shares_(self) -> dict[str, Any]:
        """Each part's share of the prediction; one per column of a 2-D target."""
        shares = self._shares(self.part_names_, np.ones(1))
        return {name: own.reshape(self.y_scale_.shape)[()] for name, own in shares.items()}

    def _fit(self, given: Given) -> Array:
        with own_threads_only():
            problem = self._problem(given, self._learn_units(given.y))
            trial = Trial(given, problem, self.y_offset_, self.y_scale_)
            errors = self._blend(trial)[trial.validation.is_ordinary]
        self._keep_groups(given.groups, problem.rows)
        rows = trial.validation.rows[trial.validation.is_ordinary]
        weights = np.ones(len(rows)) if problem.weights is None else problem.weights[rows]
        self.cv_rmse_ = self._scaled_back(np.sqrt(weights @ errors**2 / weights.sum())[None])[0]
        held_out = np.full(given.y.shape, np.nan)
        held_out[problem.rows[rows]] = self._in_target_units(problem.y[rows] - errors)
        return held_out

    def _problem(self, given: Given, y: Array) -> Problem:
        return make_problem(given, y, self.random_state)

    def _blend(self, trial: Trial) -> Array:
        """Fit, ending with ``points_``, and return the held-out errors: (tests, targets)."""
        candidates = self.candidates(trial)
        shares, errors = stack(trial, candidates)
        self._keep_components(candidates, shares)
        self.part_names_ = list(dict.fromkeys(candidate.name for candidate in candidates))
        self.points_ = trial.problem.points
        return errors

    def _keep_components(self, candidates: list[Candidate], shares: list[Array]) -> None:
        self.components_ = [
            {
                "name": candidate.name,
                "targets": candidate.targets,
                "shares": own,  # (bands, forms, its targets)
                "logarithm": candidate.logarithm and candidate.logarithm._asdict(),
                "model": candidate.fit(),
            }
            for candidate, own in zip(candidates, shares, strict=True)
            if own.any()
        ]

    def _shares(self, names: Any, band_weights: Array) -> dict[str, Array]:
        shares = {name: np.zeros(self.y_scale_.size) for name in names}
        for each in self.components_:
            shares[each["name"]][each["targets"]] += band_weights @ each["shares"].sum(axis=1)
        return shares

    def _predict(self, X: Matrix) -> Array:
        total = np.zeros((X.shape[0], self.y_scale_.size))
        for targets, part in self._parts(X, np.ones((X.shape[0], 1))):
            total[:, targets] += part
        return total

    def _parts(
        self, X: Matrix, band_weights: Array, nearest_rows: Array | None = None
    ) -> Iterator[tuple[Array, Array]]:
        """Yield each component's targets, and its part of their prediction.

        A model with ``predict_near`` is spared the search for each row's nearest training row.
        """
        for each in self.components_:
            model, shares = each["model"], np.einsum("rb,bft->frt", band_weights, each["shares"])
            if not shares.any():  # as at usual gaps, for a component that only helps far away
                continue
            is_near = nearest_rows is not None and hasattr(model, "predict_near")
            forms = model.predict_near(X, nearest_rows) if is_near else model.predict(X)
            if each["logarithm"] is not None:
                forms = Logarithm(**each["logarithm"]).undone(forms)
            yield each["targets"], np.sum(shares * forms.reshape(shares.shape), axis=0)
