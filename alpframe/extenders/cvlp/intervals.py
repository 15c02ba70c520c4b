"""Conformal intervals, whose width follows the gap and the size of the held-out errors nearby."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from alpframe.extenders.cvlp.gaps import Tests, band_weights, held_out_neighbors, neighbor_mean
from alpframe.extenders.cvlp.problem import Problem
from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest
from alpframe.runtime.types import Array, Matrix

_NOISE_NEIGHBORS = 20
_GLOBAL_SHARES = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0])
_FITTED_SHARES = 4  # about as many candidates as a blend takes
_WIDEST = 1.5  # times the interval that the target's own deviation gives


class Calibration(NamedTuple):
    """The held-out errors, as far as intervals need them. The last axis is the target's."""

    rows: Array
    """The distinct training rows that were tested."""
    sizes: Array
    """Their mean absolute errors."""
    knots: Array
    global_shares: Array
    """How far each band's local noise is drawn towards that of all rows."""
    scores: list[Array]
    """For each band, the sorted ratios of errors to the noise that other rows suggest."""
    independent: Array
    """How many independent errors each band's scores are worth."""
    n_usual: int
    n_tests: int
    reach: float
    """The gap beyond which no test vouches, and widths grow in proportion."""
    deviations: Array

    @classmethod
    def stored(cls, state: dict[str, Any], scored_rows: Array) -> "Calibration":
        """Read a model's calibration. In format 1 it has one band, and ignores the gap."""
        if "knots" in state:
            return cls(**state)
        sizes, shares, scores = state["sizes"], state["global_shares"][None], state["scores"]
        counts = np.full(shares.shape, len(scores))
        one = np.ones(1)
        return cls(
            scored_rows, sizes, one, shares, [scores], counts, 1, len(scores), np.inf, 0 * one
        )

    def half_widths(self, points: Points, X: Matrix, gaps: Array, coverage: float) -> Array:
        """Return the interval's half-width at each row of ``X``."""
        if math.ceil((self.n_tests + 1) * coverage - 1e-9) > self.n_tests:
            raise ValueError(
                f"{self.n_tests} held-out errors can vouch for a coverage of at most "
                f"{self.n_tests / (self.n_tests + 1):.4g}. Ask for less, or fit on more rows."
            )
        tested = points.remember("tested", lambda: points.take(self.rows))
        found = nearest(tested, tested.prepare(X), _NOISE_NEIGHBORS)
        local, overall = neighbor_mean(self.sizes, *found), self.sizes.mean(axis=0)
        weights = band_weights(gaps, self.knots)
        widths, last = np.zeros_like(local), np.zeros_like(overall)
        for band, (scores, share) in enumerate(zip(self.scores, self.global_shares, strict=True)):
            ranks = np.ceil(len(scores) * coverage * (1 + 1 / self.independent[band]) - 1e-9)
            places = np.clip(ranks, 1, len(scores)).astype(int) - 1
            quantile = scores[places, np.arange(len(places))]
            # A far band has few regions to go by, so it is never narrower than the one before.
            last = quantile if band < self.n_usual else np.maximum(last, quantile)
            widths += weights[:, band, None] * last * ((1 - share) * local + share * overall)
        widest = _WIDEST * ndtri((1 + coverage) / 2) * self.deviations
        return np.maximum(widths, np.minimum(widths * (gaps / self.reach)[:, None], widest))


def calibrate(problem: Problem, tests: Tests, errors: Array) -> Calibration:
    """Calibrate each band, trusting neighbours as far as that improves its intervals.

    A test's neighbours are rows that trained its model, as a new row's will be. Its copies, its
    group and its own other tests share its error, and would make its noise look well known.
    """
    sizes, own_rows = np.abs(errors), tests.rows[tests.is_own]
    _, firsts, node_of = np.unique(problem.copies[own_rows], return_index=True, return_inverse=True)
    rows, means = own_rows[firsts], np.zeros((len(firsts), sizes.shape[1]))
    np.add.at(means, node_of, sizes[tests.is_own] / np.bincount(node_of)[node_of, None])
    means = np.maximum(means, 1e-12 * sizes.max(axis=0))  # repeated rows may have no error at all
    squared, indices = held_out_neighbors(problem.points, tests.folds, rows, _NOISE_NEIGHBORS)
    squared[problem.copies[rows[indices]] == problem.copies[tests.rows, None]] = np.inf
    local, overall = neighbor_mean(means, squared, indices), means.mean(axis=0)

    units = problem.units[tests.rows]
    shares, scores, independent = [], [], []
    for band in range(len(tests.knots)):
        own = tests.bands == band
        tried = [_interval_score(sizes[own], local[own], overall, s) for s in _GLOBAL_SHARES]
        shares.append(_GLOBAL_SHARES[np.argmin(tried, axis=0)])
        ratios = _ratios(sizes[own], local[own], overall, shares[-1])[1]
        independent.append(_independent_count(ratios, units[own]))
        # The blend's shares were fitted to these very errors, which flatters them if they are few.
        scores.append(np.sort(ratios, axis=0) * (1 + _FITTED_SHARES / independent[-1]))
    reach = np.quantile(tests.gaps[own], 0.9)
    return Calibration(
        rows,
        means,
        tests.knots,
        np.array(shares),
        scores,
        np.array(independent),
        tests.n_usual,
        len(own_rows),
        float(reach),
        problem.y.std(axis=0),
    )


def _ratios(sizes: Array, local: Array, overall: Array, share: Array) -> tuple[Array, Array]:
    noise = (1 - share) * local + share * overall
    return noise, sizes / np.where(noise > 0, noise, 1)


def _interval_score(sizes: Array, local: Array, overall: Array, share: Array) -> Array:
    """Return Winkler's score of 90 % intervals: their width, and ten times what they miss by."""
    noise, ratios = _ratios(sizes, local, overall, share)
    widths = np.quantile(ratios, 0.9, axis=0) * noise
    return np.mean(widths + 10 * np.maximum(sizes - widths, 0), axis=0)


def _independent_count(scores: Array, units: Array) -> Array:
    """Divide the number of scores by Kish's design effect: how alike those of one unit are."""
    ranks = rankdata(scores, axis=0) - (len(scores) + 1) / 2
    by_unit = np.zeros((units.max() + 1, scores.shape[1]))
    np.add.at(by_unit, units, ranks)
    effect = np.sum(by_unit**2, axis=0) / np.maximum(np.sum(ranks**2, axis=0), 1e-12)
    return len(scores) / np.maximum(effect, 1)
