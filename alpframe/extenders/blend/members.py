"""Any extender as a member of a blend: its name, and its held-out predictions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from alpframe.extenders.base import label_of, resolve_extender
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.folds import Folds
from alpframe.extenders.holding_out import Fitter
from alpframe.runtime.hooks import shortcut
from alpframe.runtime.threads import blas_limit, thread_count
from alpframe.runtime.types import Array, Matrix

FOLDS = 12
"""So many are worth a fit each, and lack too few rows to put a member at a disadvantage."""


@dataclass
class Rescaled:
    """An extender of the caller's target, whose predictions are given in a trial's units."""

    extender: Any
    offset: Array
    scale: Array

    def predict(self, X: Matrix) -> Array:
        predictions = np.reshape(self.extender.predict(X), (X.shape[0], -1))
        return (predictions - self.offset.ravel()) / self.scale.ravel()


def named_members(members: Any, key: str, **inherited: Any) -> dict[str, Any]:
    """Return unfitted extenders by name, from names, instances or (name, instance) pairs."""
    members = [] if members is None else [members] if isinstance(members, str) else members
    if not isinstance(members, Sequence):
        raise ValueError(f"{key} must be a list of extenders, not {members!r}.")
    named: dict[str, Any] = {}
    for member in members:
        is_pair = isinstance(member, tuple | list) and len(member) == 2
        name, given = member if is_pair else (member, member)
        try:
            extender = resolve_extender(given, **inherited)
        except ValueError as error:
            raise ValueError(f"The member {name!r} of {key} cannot be used. {error}") from error
        name = name if isinstance(name, str) else label_of(extender)
        if name in named:
            raise ValueError(f"{key} has two called {name!r}. Give (name, extender) pairs.")
        named[name] = extender
    return named


def enter(trial: Trial, members: dict[str, Any]) -> None:
    """Cross-validate the members in turn, and add their candidates under their names."""
    fitters = {
        name: Fitter(member, trial.given.points.X, trial.given.y, trial.given.fit_params)
        for name, member in members.items()
        if not shortcut(member, "candidates", "fit", "predict")
    }  # which refuse weights that they cannot take, before any work
    for name, member in members.items():
        try:
            own = [_held_out(trial, name, fitters[name])] if name in fitters else None
            own = own or member.candidates(trial)
        except Exception as error:
            error.add_note(f"This is the blend's member {name}. Mend it, or leave it out.")
            raise
        trial.candidates += [candidate._replace(name=name) for candidate in own]


def _held_out(trial: Trial, name: str, fitter: Fitter) -> Candidate:
    """Test a member on the trial's folds, as few as will do. It gets the rows as they came."""
    problem, n_rows = trial.problem, len(fitter.y)
    n_ordinary, (rows, fold_of) = problem.folds.tests.shape[1], trial.tests.nonzero()
    predictions, model = np.full((len(rows), *fitter.y.shape[1:]), np.nan), None
    with blas_limit(thread_count()):
        # One prediction a row can stand only for folds that test no row twice.
        if problem.folds.tests.sum(axis=1).max() == 1:
            folds = problem.folds.merged(FOLDS) if trial.given.cv is None else problem.folds
            held = fitter.hold_out(lambda: folds.placed(problem.rows, n_rows), is_binding=True)
            predictions, model = held.predictions[problem.rows[rows]], held.model
        else:
            n_ordinary = 0
        further = Folds(trial.trains[:, n_ordinary:], trial.tests[:, n_ordinary:])
        refits = fitter.refits(further.placed(problem.rows, n_rows), model)
        for fold, (test, own) in enumerate(refits, start=n_ordinary):
            predictions[fold_of == fold] = own[
                np.searchsorted(test, problem.rows[rows[fold_of == fold]])
            ]

    def fit() -> Rescaled:
        with blas_limit(thread_count()):
            return Rescaled(fitter.fit() if model is None else model, trial.offset, trial.scale)

    return trial.candidate(name, (predictions - trial.offset) / trial.scale, fit)
