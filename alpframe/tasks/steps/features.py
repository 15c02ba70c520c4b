"""What a fitted extender says about the columns: which matter, and which lie on a grid."""

import numpy as np
import pandas as pd

from alpframe.data.wording import listing
from alpframe.runtime.curves import layers
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.steps.training import Training

_MOST_FEATURES = 2000  # the importances of more would take longer than the fit


def describe_features(job: Job, training: Training) -> Result:
    """Return the importances by raw column, and a note if the rows form a designed experiment."""
    result, steps = Result(), job.split.preprocessor
    if training.extender is None or job.embedder is not None or job.takes_distances:
        return result
    parts, n_features = layers(training.extender), training.rows.X.shape[1]
    found = (getattr(part, "feature_importances_", None) for part in parts)
    shares = (
        None if n_features > _MOST_FEATURES else next((s for s in found if s is not None), None)
    )
    if shares is not None and np.shape(shares) == (n_features,):
        if steps.loadings is not None:
            shares = steps.loadings**2 @ shares
        by_column = pd.Series(shares).groupby(np.array(steps.source_columns), sort=False).sum()
        by_column = by_column.sort_values(ascending=False, kind="stable") / (by_column.sum() or 1)
        result.tables["importances"] = by_column.rename_axis("column").reset_index(
            name="importance"
        )

    grid = getattr(training.extender, "grid_", None) or {"columns": [], "levels": []}
    pairs = zip(grid["columns"], grid["levels"], strict=True)
    factors = [steps.feature_names[column] for column, levels in pairs if len(levels) > 2]
    if 2 * len(factors) >= n_features:
        result.notes.append(
            f"The training rows take few levels of {listing(factors)}. cv_rmse holds for new rows "
            "on those levels. Between them the error may be far larger, and the intervals widen."
        )
    return result
