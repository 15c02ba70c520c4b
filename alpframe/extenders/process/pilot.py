"""Decide from a part of a very large table whether a Gaussian process is worth solving in full.

Its blocks are most of a fit's time, and add nothing where the other members leave only noise.
So some blocks are solved first, and their held-out errors are stacked with the others'.
"""

import numpy as np

from alpframe.extenders.blend.stacking import convex_shares, forms_of, root_weights
from alpframe.extenders.blend.trial import Candidate, Trial
from alpframe.extenders.metric.learning import NestedKernels
from alpframe.extenders.process.gaussian_process import pilot_errors

_CLEAR_GAIN = 4.0  # in twice the log likelihood: two standard errors
_FEWEST_ROWS = 1000  # held out; with so many, what a pilot misses is about 0.2 % of the RMSE


def is_promising(trial: Trial, kernels: NestedKernels, others: list[Candidate]) -> bool:
    """Tell whether the process may improve on the other candidates."""
    problem, validation = trial.problem, trial.validation
    if not set(kernels.targets) <= {target for each in others for target in each.targets}:
        return True
    if np.any(~validation.is_ordinary & (validation.bands < validation.n_usual)):
        return True  # the ordinary folds mostly test repeated rows, and say nothing of new ones
    y, own = problem.y[:, kernels.targets], trial.logarithm.take(kernels.targets)
    both, folds = own.both(y), problem.folds.tested_only_on((problem.outer == 0)[:, None])
    if (pilot := pilot_errors(problem, kernels.outer[0], both, folds)) is None:
        return True
    is_inside, of_pilot = pilot
    places = np.flatnonzero(validation.is_ordinary & (problem.outer[validation.rows] == 0))
    places = places[is_inside]
    if len(rows := validation.rows[places]) < _FEWEST_ROWS:
        return True
    newcomer = y[rows] - own.undone(both[rows] - of_pilot)  # (2, tests, targets), as the others'
    for number, target in enumerate(kernels.targets):
        parts = [forms[:, places] for each in others if (forms := forms_of(each, target)).size]
        errors = np.concatenate([*parts, newcomer[..., number, None]]).transpose(1, 2, 0)
        errors = errors[:, 0] * root_weights(trial, rows, np.array([target]), errors)
        before, after = (np.sum((e @ convex_shares(e)) ** 2) for e in (errors[:, :-2], errors))
        if len(rows) * (before - after) > _CLEAR_GAIN * before:
            return True
    return False
