"""What each method achieved on the data sets of a summary."""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy.stats import rankdata

from alpframe.comparison.metrics import TIMES
from alpframe.comparison.ranking import Ranking


@dataclass
class Standing:
    """One method's row of a summary. A method that missed data sets has only their count."""

    method: str
    data_sets: int
    """On how many it has a score."""
    mean_rank: float | None = None
    wins: int | None = None
    ratio_to_best: float | None = None
    seconds: float | None = None
    p_value: float | None = None
    """Against the reference, or else the first method."""
    interval_coverage: float | None = None
    interval_score_ratio: float | None = None
    """As `ratio_to_best`, among the methods that have intervals."""


def standings_of(rankings: list[Ranking], labels: list[str], losses: np.ndarray) -> list[Standing]:
    """Sum up ``losses``, which has a row for each ranking and a column for each label."""
    ranks = rankdata(losses, axis=1).mean(axis=0)
    wins = (np.isfinite(losses) & (losses == losses.min(axis=1, keepdims=True))).sum(axis=0)
    ratios = _mean_ratios(losses, by_errors(rankings))
    coverages, scores = (
        np.array([[_mean_of(ranking, label, key) for label in labels] for ranking in rankings])
        for key in ("interval_coverage", "interval_score")
    )
    scores[:, ~np.isfinite(scores).all(axis=0)] = math.inf
    score_ratios = _mean_ratios(scores, np.ones(len(rankings), dtype=bool))
    return [
        Standing(
            label,
            int(np.isfinite(losses[:, i]).sum()),
            float(ranks[i]),
            int(wins[i]),
            _if_finite(ratios[i]),
            _seconds(rankings, label),
            interval_coverage=_if_finite(fmean(coverages[:, i])),
            interval_score_ratio=_if_finite(score_ratios[i]),
        )
        for i, label in enumerate(labels)
    ]


def by_errors(rankings: list[Ranking]) -> np.ndarray:
    """Mark the rankings in which lower is better."""
    return np.array([not ranking.higher_is_better for ranking in rankings])


def by_ratios(rankings: list[Ranking], losses: np.ndarray) -> np.ndarray:
    """Mark the rankings in which the ratio of two scores says more than their difference."""
    return by_errors(rankings) & (losses >= 0).all(axis=1)


def _if_finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _mean_of(ranking: Ranking, label: str, metric: str) -> float:
    methods = (method for method in ranking.methods if method.label == label and method.rank)
    return next((method.others.get(metric, math.nan) for method in methods), math.nan)


def _mean_ratios(losses: np.ndarray, is_error: np.ndarray) -> np.ndarray:
    """Return the geometric mean of how many times worse than the best each method is."""
    best, sign = losses.min(axis=1, keepdims=True), np.where(is_error, 1, -1)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):  # no ratio for a score of 0 or less
        logs = sign * (np.log(sign * losses) - np.log(sign * best))
    return np.exp(np.where((losses == best) & np.isfinite(best), 0, logs).mean(axis=0))


def _seconds(rankings: list[Ranking], label: str) -> float | None:
    """Return the time that one seed's fits and predictions took on all the data sets."""
    runs = [[*m.runs.values()] for r in rankings for m in r.methods if m.label == label]
    if len(runs) < len(rankings) or not all(TIMES[0] in same[0].metrics for same in runs):
        return None
    return sum(
        run.metrics.get(key, 0) / len(same) for same in runs for run in same for key in TIMES
    )
