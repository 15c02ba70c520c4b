"""Fit several targets that not every row has."""

from dataclasses import replace
from typing import Any

import numpy as np

from alpframe.extenders.apart import TargetsApart
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.steps.target import fit_target


def fit_targets(job: Job, extender: Any, inputs: np.ndarray, rows: Rows) -> Any:
    """Fit a copy of ``extender`` for each set of targets that the same rows have."""
    if rows.has_classes or not (is_gap := np.isnan(rows.y)).any():
        return fit_target(job, extender, inputs, rows)
    patterns, pattern_of = np.unique(~is_gap.T, axis=0, return_inverse=True)
    targets, fitted = [np.flatnonzero(pattern_of.ravel() == n) for n in range(len(patterns))], []
    for has_them, columns in zip(patterns, targets, strict=True):
        if has_them.sum() < 2:
            raise ValueError(
                f"The target {job.split.target_names[columns[0]]!r} has a value in "
                f"{has_them.sum()} of the training rows, and it takes two. Leave it out of "
                "data.target."
            )
        own = rows.take(has_them)
        y = own.y[:, columns[0] if len(columns) == 1 else columns]
        fitted.append(fit_target(job, extender, inputs[has_them], replace(own, y=y)))
    return TargetsApart(fitted, targets)
