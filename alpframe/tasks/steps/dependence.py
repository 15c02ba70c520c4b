"""Notice rows that depend on each other, where nobody has said that they do."""

import warnings

import numpy as np
from scipy.special import bdtrc

from alpframe.geometry import Points
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.rounding import TIE
from alpframe.tasks.base.job import Job

_REACH = 2  # places in the file, within which a row is beside another
# Hourly weather has 0.4 to 0.5. Fifteen public tables, several of them sorted, have under 0.2.
_HIGH_SHARE = 0.3
_BY_CHANCE = 1e-6  # a few rows are all beside each other, so the share must also be this unlikely
# These bound the time. The rows asked give the share to 0.016.
_ASKED_ROWS, _STRETCHES, _STRETCH_ROWS, _MOST_COLUMNS = 1000, 10, 1000, 256


def warn_of_dependence(job: Job) -> None:
    """Warn if rows are held out at random, although each resembles those beside it in the file."""
    split = job.split
    is_declared = split.own_split or job.in_time_order or split.groups_train is not None
    if is_declared or job.takes_distances:
        return
    order = np.argsort(np.concatenate([split.train_rows, split.test_rows]))
    rows, columns = (
        order[_stretches(len(order))],
        sample_rows(split.X_train.shape[1], _MOST_COLUMNS),
    )
    is_test, X = rows >= len(split.X_train), np.empty((len(rows), len(columns)))
    X[~is_test] = split.X_train[np.ix_(rows[~is_test], columns)]
    X[is_test] = split.X_test[np.ix_(rows[is_test] - len(split.X_train), columns)]
    if (share := share_beside_nearest(X)) > _HIGH_SHARE:
        warnings.warn(
            f"For {share:.0%} of the rows, the most similar row is right beside it in the data. "
            "Rows are held out at random, so the scores and intervals will not hold for later "
            "rows. For a time series set data.split=chronological; if rows come in groups, "
            "name their column in data.groups.",
            stacklevel=3,
        )


def share_beside_nearest(X: np.ndarray) -> float:
    """Return the share of rows whose nearest row is beside them, or 0 if chance may explain it.

    Columns by which the rows are sorted do not count, and it takes two others. Nor do copies.
    """
    steps = np.diff(X, axis=0)
    X = X[:, (steps > 0).any(axis=0) & (steps < 0).any(axis=0)]
    if X.shape[1] < 2 or len(X) <= 2 * _REACH + 1:
        return 0.0
    points, asked, count = Points(X), sample_rows(len(X), _ASKED_ROWS), 0
    for block in points.row_blocks(len(asked)):
        squared = points.squared_among(asked[block])
        places = np.clip(asked[block, None] + np.arange(-_REACH, _REACH + 1), 0, len(X) - 1)
        beside = np.take_along_axis(squared, places, 1)
        np.put_along_axis(squared, places, np.inf, 1)
        nearest = beside.min(axis=1, where=beside > 0, initial=np.inf)
        count += int(np.sum(nearest < (1 - TIE) * squared.min(axis=1)))
    is_chance = bdtrc(count - 1, len(asked), 2 * _REACH / (len(X) - 1)) > _BY_CHANCE
    return 0.0 if is_chance else count / len(asked)


def _stretches(n_rows: int) -> np.ndarray:
    """Return all positions, or of a long table evenly spread runs of them."""
    if n_rows <= _STRETCHES * _STRETCH_ROWS:
        return np.arange(n_rows)
    starts = np.linspace(0, n_rows - _STRETCH_ROWS, _STRETCHES).astype(int)
    return np.add.outer(starts, np.arange(_STRETCH_ROWS)).ravel()
