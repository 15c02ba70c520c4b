"""The training rows' held-out predictions: their table, and the targets that stray from them."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from alpframe.extenders.holding_out import Fitter, HeldOut, plan_folds
from alpframe.extenders.strays import StrayTargetWarning, find_strays
from alpframe.geometry import Points
from alpframe.runtime.curves import layers
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.predictions import named_columns
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.steps.target import fit_params

_MOST_NAMED = 5


def hold_out_by_hook(job: Job, extender: Any, inputs: np.ndarray, rows: Rows) -> HeldOut | None:
    """Fit numeric targets through ``fit_held_out``, or return None if the extender has none."""
    if rows.has_classes or np.isnan(rows.y).any():
        return None
    groups = job.held_together(rows.groups, len(rows.X))
    fitter = Fitter(extender, inputs, rows.y, fit_params(job, extender, rows) | {"groups": groups})
    if not fitter.has_hook():
        return None
    points = Points(
        inputs, "precomputed" if job.takes_distances and inputs is rows.X else "euclidean"
    )
    shaping = rows.weights, groups, None
    with warnings.catch_warnings(action="ignore", category=StrayTargetWarning):  # the note says it
        return fitter.hold_out(partial(plan_folds, points, rows.y, None, job.seed, *shaping), False)


def report_held_out(job: Job, rows: Rows, held_out: np.ndarray, extender: Any) -> Result:
    """Return the table of the rows that were tested, and a note on those that stray."""
    split, known = job.split, slice(None) if rows.labelled is None else rows.labelled
    places, y, names = split.train_rows[known], rows.y[known], split.target_names
    flags = find_strays(y, held_out)
    dropped = [row for layer in layers(extender) for row in getattr(layer, "dropped_rows_", ())]
    truth, predicted = (each.reshape(flags.shape) for each in (y, held_out))
    sizes = np.abs(truth - predicted) / (np.ptp(truth, axis=0) + 1e-300)
    strays = np.union1d(np.flatnonzero(flags.any(axis=1)), dropped).astype(int)
    columns = named_columns("target", y, names) | named_columns("prediction", held_out, names)
    table = pd.DataFrame({"row": places} | columns | {"stray": np.isin(range(len(y)), strays)})
    result = Result(tables={"held_out": table[np.isfinite(predicted).all(axis=1)]})
    if not len(strays):
        return result

    def describe(row: int) -> str:
        at = row, int(np.argmax(sizes[row] + flags[row]))
        place = f"{split.index.name or 'row'} {split.index[places[row]]}"
        return f"{place} has {names[at[1]]} = {truth[at]:.4g}, not about {predicted[at]:.3g}"

    worst = strays[np.argsort(-sizes[strays].max(axis=1))][:_MOST_NAMED]
    more = f", and {len(strays) - len(worst)} more" if len(strays) > len(worst) else ""
    fate = (
        f" The model leaves out {len(dropped)} of the rows, which spoilt the fit, so its errors "
        "and intervals hold for rows without such values; drop_strays=false keeps them."
    )
    result.notes.append(
        "Check the training targets that are far from their held-out predictions in held_out.csv: "
        f"{'; '.join(map(describe, worst))}{more}.{fate if dropped else ''}"
    )
    return result
