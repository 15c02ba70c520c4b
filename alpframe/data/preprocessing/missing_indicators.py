"""Choose the columns that get a missing indicator: those whose gaps depend on the target."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

# With fewer gaps, or fewer values, the test below cannot be trusted.
_FEWEST_ROWS = 5
# Indicators of gaps that fall at random only add noise to every distance; this share gets through.
_SIGNIFICANCE = 0.05
_QUANTILES = (0.25, 0.5, 0.75)


def informatively_missing(X: pd.DataFrame, names: set[str], y: np.ndarray) -> list[str]:
    """Return the ``names`` whose gaps depend on the class, or on the quartile of a numeric target.

    That is judged by Pearson's chi-squared test. Of columns with the same gaps, the first stands
    for all, lest they weigh as much as their number.
    """
    gaps = X.isna()
    n_gaps = gaps.to_numpy().sum(axis=0)
    enough = np.minimum(n_gaps, len(X) - n_gaps) >= _FEWEST_ROWS
    if not enough.any():
        return []
    patterns: dict[bytes, str] = {}
    for name in filter(names.__contains__, X.columns[enough]):
        patterns.setdefault(gaps[name].to_numpy().tobytes(), name)
    targets = y.reshape(len(y), -1).T
    groupings = [
        (known, _groups(t[known])) for t, known in zip(targets, ~pd.isna(targets), strict=True)
    ]
    return [
        name
        for name in patterns.values()
        if min(_p_value(gaps[name].to_numpy()[known], groups) for known, groups in groupings)
        < _SIGNIFICANCE / len(groupings)  # Bonferroni's correction for several targets
    ]


def _groups(target: np.ndarray) -> np.ndarray:
    """Return each row's class, or its quartile if the target has many values."""
    codes, values = pd.factorize(target)
    if target.dtype.kind != "f" or len(values) <= 2 * len(_QUANTILES):
        return codes
    # Both sides of each quantile, so that a common value, such as 0, is a group of its own.
    edges = np.quantile(target, _QUANTILES, method="lower")
    common = [edge for edge in edges if np.mean(target == edge) > _QUANTILES[0]]
    bins = np.searchsorted(edges, target) + np.searchsorted(common, target, "right")
    return pd.factorize(bins)[0]


def _p_value(gaps: np.ndarray, groups: np.ndarray) -> float:
    if gaps.all() or not gaps.any():
        return 1.0
    sizes, share = np.bincount(groups), gaps.mean()
    statistic = np.sum((np.bincount(groups, gaps) - share * sizes) ** 2 / sizes)
    return chdtrc(len(sizes) - 1, statistic / (share * (1 - share))) if len(sizes) > 1 else 1.0
