"""Which methods differ across data sets: Wilcoxon's signed-rank test with Holm's correction."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.stats import wilcoxon

from alpframe.comparison.ties import ROUNDING, merged

LEVEL = 0.05


def holm_p_values(losses: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """Return the two-sided p-value of every pair of methods, corrected for all the pairs.

    ``losses`` has a row for each data set and a column for each method, with ∞ for a failure.
    In the rows marked ``relative``, differences count in proportion, so that units do not matter.
    """
    p_values = np.ones((losses.shape[1],) * 2)
    if len(losses) > 1 and (pairs := [*combinations(range(losses.shape[1]), 2)]):
        plain = [plain_p_value(losses[:, i], losses[:, j], relative) for i, j in pairs]
        first, second = np.transpose(pairs)
        p_values[first, second] = p_values[second, first] = holm(plain)
    return p_values


def plain_p_value(first: np.ndarray, second: np.ndarray, relative: np.ndarray) -> float:
    """Return the two-sided p-value of one pair of methods, leaving out where they tie."""
    gaps = _gaps(first, second, relative)
    return float(wilcoxon(gaps[gaps != 0]).pvalue) if gaps.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for their number."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1].tolist() if p_values else []


def data_sets_needed(n_tests: int) -> int:
    """Return the fewest data sets on which winning them all is significant: p = 2 / 2ⁿ."""
    return math.floor(math.log2(2 * max(1, n_tests) / LEVEL)) + 1


def cliques(p_values: np.ndarray) -> list[range]:
    """Return the longest runs of consecutive methods among which no two differ."""
    found: list[range] = []
    for start in range(len(p_values)):
        stop = start + 1
        while stop < len(p_values) and (p_values[stop, start:stop] >= LEVEL).all():
            stop += 1
        if stop - start > 1 and not (found and stop <= found[-1].stop):
            found.append(range(start, stop))
    return found


def _gaps(first: np.ndarray, second: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """Return the differences; those of equal size but for rounding come out exactly equal."""
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps, sizes = first - second, np.abs(first) + np.abs(second)
        relative = relative & np.isfinite(gaps)
        # This orders the gaps as log(first / second) does, and also takes a perfect score of 0.
        gaps = np.where(relative, gaps / sizes, gaps)
    tolerances = ROUNDING * np.where(relative, 1, sizes)
    gaps = np.copysign(merged(np.abs(gaps), tolerances), gaps)
    largest = np.abs(gaps[np.isfinite(gaps)]).max(initial=0) + 1
    return np.nan_to_num(gaps, nan=0, posinf=largest, neginf=-largest)
