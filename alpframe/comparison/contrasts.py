"""How far one method is from another: the gap, its interval, and whether chance explains it."""

import math
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np
from scipy import stats

from alpframe.comparison.ranking import Method, Ranking
from alpframe.comparison.significance import LEVEL, plain_p_value
from alpframe.comparison.ties import tied
from alpframe.tracking.record import Record


@dataclass
class Contrast:
    """A method's score against a baseline's. What the samples cannot tell is None."""

    gaps: np.ndarray
    """On each data set, or with each seed. Above 0 the method's score is the higher one."""
    is_relative: bool
    """Whether gaps are shares of the baseline's score, as they are for errors."""
    gap: float | None = None
    low: float | None = None
    high: float | None = None
    p_value: float | None = None


def over_data_sets(
    losses: np.ndarray, baseline: np.ndarray, is_error: np.ndarray, relative: np.ndarray
) -> Contrast:
    """Give Wilcoxon's test, with the estimate and the interval that belong to it.

    The estimate, Hodges and Lehmann's, is the median of the means of any two data sets' gaps. So
    one lopsided data set or one failure moves it little, and the interval agrees with the test.
    ``is_error`` marks the data sets where lower is better, and ``relative`` those where a ratio
    makes sense too.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = np.log(losses) - np.log(baseline) if relative.all() else losses - baseline
        gaps = np.where(losses == baseline, 0, np.where(is_error, gaps, -gaps))
        means = np.add.outer(gaps, gaps)[np.triu_indices(len(gaps))] / 2
    means = np.sort(np.where(np.isnan(means), 0, means))
    cut = _signed_rank_cut(len(gaps))
    found = [np.median(means), *(means[[cut - 1, -cut]] if cut else ())]
    if relative.all():
        gaps, found = np.expm1(gaps), [*np.expm1(found)]
    elif len(set(is_error)) > 1:  # errors and accuracies have no unit in common
        gaps, found = gaps[:0], []
    known = [float(value) if np.isfinite(value) else None for value in found]
    gap, low, high = [*known, None, None, None][:3]
    p_value = plain_p_value(losses, baseline, relative)
    return Contrast(gaps, bool(relative.all()), gap, low, high, p_value)


def over_seeds(ranking: Ranking, label: str, baseline: str) -> Contrast:
    """Give the paired t-test on one data set, corrected for the rows that its splits share.

    Here too, errors count by their logarithms.
    """
    own, other = (_scores(ranking, each) for each in (label, baseline))
    pairs = np.array([tied([own[seed], other[seed]]) for seed in own if seed in other])
    is_positive = not any(x <= 0 for method in ranking.methods for x in method.scores.values())
    is_relative = is_positive and not ranking.higher_is_better
    if not (pairs.size and np.isfinite(pairs).all()):
        return Contrast(np.empty(0), is_relative)
    gaps = np.log(pairs[:, 0] / pairs[:, 1]) if is_relative else pairs[:, 0] - pairs[:, 1]
    as_gap, mean = np.expm1 if is_relative else np.positive, fmean(gaps)
    found = Contrast(as_gap(gaps), is_relative, float(as_gap(mean)))
    if len(gaps) > 1 and stdev(gaps) and not has_fixed_test_rows(ranking):
        overlap = _overlap([*ranking.methods[0].runs.values()])
        student = stats.t(len(gaps) - 1, scale=stdev(gaps) * math.sqrt(1 / len(gaps) + overlap))
        found.low, found.high = as_gap(mean + np.array(student.interval(1 - LEVEL))).tolist()
        found.p_value = float(2 * student.sf(abs(mean)))
    return found


def has_fixed_test_rows(ranking: Ranking) -> bool:
    """Tell whether the seed has no say in the rows, so that more seeds are no more evidence."""
    runs = ranking.methods[0].runs.values()
    is_split = "data.test_size" in ranking.first_run.ineffective
    is_split |= ranking.problem.get("data.split") == "chronological"
    return is_split and len({run.digest for run in runs}) == 1


def _scores(ranking: Ranking, label: str) -> dict[str, float]:
    ranked = (method for method in ranking.methods if method.label == label and method.rank)
    return next(ranked, Method(label, {})).scores


def _overlap(runs: list[Record]) -> float:
    """Return Nadeau and Bengio's term, test rows over training rows; 0 if each seed has new data.

    Fewer training rows make the splits no more alike, so ``data.train_rows`` has no part in it.
    """
    if len({run.digest for run in runs}) == len(runs):
        return 0
    share = float(runs[0].params.get("data.test_size", 0.25))
    return share / (1 - share)


def _signed_rank_cut(n_samples: int) -> int:
    """Return how many of the lowest sums of signed ranks have, together, half of `LEVEL`."""
    chances = np.ones(1)
    for rank in range(1, n_samples + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return int(np.searchsorted(np.cumsum(chances), LEVEL / 2, side="right"))
