"""Prediction intervals from the quantiles of normalised held-out errors, in each band of gaps.

The recipe is that of normalised, Mondrian conformal prediction (Papadopoulos et al. 2008; Vovk et
al. 2005), but the errors come from cross-validation, and not from rows that the final model has
never seen. So there is no finite-sample guarantee. Coverage is close to the nominal one, on average
over new rows, if these are drawn as the training rows were and a fold errs as the model does.

A half-width is a quantile × the local noise × a skewed target's spread and side.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from alpframe.extenders.nested.gaps import Validation, band_weights, neighbor_mean
from alpframe.extenders.nested.problem import Problem
from alpframe.extenders.nested.skew import Logarithm, Spread
from alpframe.geometry import Points
from alpframe.geometry.neighbors import Neighbors, nearest
from alpframe.runtime.errors import CoverageError
from alpframe.runtime.types import Array, Matrix

NOISE_NEIGHBORS = 20  # their mean absolute error gives the local noise to about a sixth
# Shrinkages of the local noise towards that of all rows, of which each band takes the best.
_GLOBAL_SHARES = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0])
_WIDEST = 1.5  # far from the data, over the normal interval for the target's own deviation
TUNED_COVERAGE = 0.9  # the intervals' shape is chosen for this one, and scaled for any other
_EVEN_TESTS = 50  # a prior that the two sides of an interval are equal, worth so many tests
_MOST_LEAN = 0.75  # neither side of an interval shrinks to nothing
_REACH = 0.9  # the quantile of the last band's gaps up to which widths are calibrated
# Without noise, far errors dwarf the usual ones. Widths then start to grow only at the usual band's
# end, or they would cover nearly every ordinary row.
_STEEP = 2.5


class Calibration(NamedTuple):
    """The held-out errors, as far as intervals need them. The last axis is the target's."""

    rows: Array
    """The distinct training rows that were tested."""
    sizes: Array
    """Their mean absolute errors, over their spread and side."""
    knots: Array
    global_shares: Array
    """How far each band's local noise is drawn towards that of all rows."""
    scores: list[Array]
    """For each band, the sorted ratios of errors to the noise that other rows suggest."""
    independent: Array
    """How many independent errors each band's scores are worth."""
    n_usual: int
    n_tested: int
    tested: str
    """What ``n_tested`` counts: rows, distinct rows or groups."""
    reach: float
    """The gap beyond which nothing is calibrated, and widths grow in proportion to it."""
    deviations: Array
    spread: dict[str, Any]
    sides: Array
    """The relative size of the errors below and above the prediction: (2, targets)."""

    def check_coverage(self, coverage: float) -> None:
        """Raise ``CoverageError`` unless the largest held-out error vouches for so much."""
        if math.ceil((self.n_tested + 1) * coverage - 1e-9) > self.n_tested:
            raise CoverageError(
                f"The held-out errors of {self.n_tested} {self.tested} can vouch for a coverage "
                f"of at most {self.n_tested / (self.n_tested + 1):.4g}. "
                f"Ask for less, or fit on more {self.tested}."
            )

    def half_widths(
        self, points: Points, X: Matrix, gaps: Array, predictions: Array, coverages: Array
    ) -> Array:
        """Return how far each interval reaches below and above: (coverages, 2, rows, targets)."""
        tested = points.remember("tested", lambda: points.take(self.rows))
        found = nearest(tested, tested.prepare(X), NOISE_NEIGHBORS)
        local = neighbor_mean(self.sizes, *found)
        widths = np.stack([self._width(local, gaps, predictions, each) for each in coverages])
        return self.sides[:, None] * widths[:, None]

    def _width(self, local: Array, gaps: Array, predictions: Array, coverage: float) -> Array:
        weights, overall = band_weights(gaps, self.knots), self.sizes.mean(axis=0)
        widths, last = np.zeros_like(local), np.zeros_like(overall)
        for band, (scores, share) in enumerate(zip(self.scores, self.global_shares, strict=True)):
            ranks = np.ceil(len(scores) * coverage * (1 + 1 / self.independent[band]) - 1e-9)
            places = np.clip(ranks, 1, len(scores)).astype(int) - 1
            quantile = scores[places, np.arange(len(places))]
            # A far band has few regions to go by, so it is never narrower than the one before.
            last = quantile if band < self.n_usual else np.maximum(last, quantile)
            widths += weights[:, band, None] * last * ((1 - share) * local + share * overall)
        widths *= Spread(**self.spread)(predictions)
        widest = _WIDEST * ndtri((1 + coverage) / 2) * self.deviations
        return np.maximum(widths, np.minimum(widths * (gaps / self.reach)[:, None], widest))


def calibrate(
    problem: Problem,
    validation: Validation,
    neighbors: Callable[[Array, int], Neighbors],
    logarithm: Logarithm,
    errors: Array,
    reach: float = _REACH,
) -> Calibration:
    """Calibrate each band, trusting neighbours as far as that improves its intervals.

    ``neighbors(rows, k)`` finds each test's nearest among some rows, of those that trained its
    model, as a new row's will have. Its copies, its group and its own other tests share its error,
    and would make its noise look well known.
    """
    own_rows, y = validation.rows[validation.is_ordinary], problem.y[validation.rows]
    spread = Spread.of(
        logarithm,
        y[validation.is_ordinary],
        errors[validation.is_ordinary],
        problem.precisions[own_rows],
    )
    errors = errors / spread(y - errors)
    sides = np.where(
        logarithm.unless_tied(y).is_skewed, _sides(errors[validation.is_ordinary]), 1.0
    )
    sizes = np.abs(errors) / np.where(errors < 0, *sides)

    _, firsts, copy_of = np.unique(problem.copies[own_rows], return_index=True, return_inverse=True)
    rows, means = own_rows[firsts], np.zeros((len(firsts), sizes.shape[1]))
    np.add.at(means, copy_of, sizes[validation.is_ordinary] / np.bincount(copy_of)[copy_of, None])
    means = np.maximum(means, 1e-12 * sizes.max(axis=0))  # repeated rows may have no error at all
    squared, indices = neighbors(rows, NOISE_NEIGHBORS)
    squared[problem.copies[rows[indices]] == problem.copies[validation.rows, None]] = np.inf
    local, overall = neighbor_mean(means, squared, indices), means.mean(axis=0)

    units = problem.units[validation.rows]
    shares, scores, independent = [], [], []
    for band in range(len(validation.knots)):
        own = validation.bands == band
        tried = _interval_score(sizes[own], local[own], overall, _GLOBAL_SHARES[:, None, None])
        shares.append(_GLOBAL_SHARES[np.argmin(tried, axis=0)])
        ratios = _ratios(sizes[own], local[own], overall, shares[-1])[1]
        # The intervals' shape was chosen on these errors too, so they count as half as many.
        independent.append(_independent_count(ratios, units[own]) / 2)
        scores.append(np.sort(ratios, axis=0))
    knots, last = validation.knots.copy(), validation.n_usual - 1
    medians = [np.median(band, axis=0) for band in scores[last : last + 2]]
    if np.all(medians[-1] > _STEEP * medians[0]):
        knots[last] = np.quantile(validation.gaps[validation.bands == last], _REACH)
    return Calibration(
        rows,
        means,
        knots,
        np.array(shares),
        scores,
        np.array(independent),
        validation.n_usual,
        *_count_tested(problem, np.unique(own_rows)),
        float(np.quantile(validation.gaps[own], reach)),
        problem.y.std(axis=0),
        spread._asdict(),
        sides,
    )


def _count_tested(problem: Problem, rows: Array) -> tuple[int, str]:
    if problem.groups is not None:
        return len(np.unique(problem.groups[rows])), "groups"
    if problem.groups_duplicates:
        return len(np.unique(problem.copies[rows])), "distinct rows"
    return len(rows), "rows"


def _sides(errors: Array) -> Array:
    """Return the sizes of the two tails of the errors, which average to one: (2, targets)."""
    tail = (1 - TUNED_COVERAGE) / 2
    sides = np.maximum(np.quantile(errors, [tail, 1 - tail], axis=0) * [[-1], [1]], 1e-300)
    trust = len(errors) / (len(errors) + _EVEN_TESTS)
    return 1 + np.clip(trust * (sides / sides.mean(axis=0) - 1), -_MOST_LEAN, _MOST_LEAN)


def _ratios(sizes: Array, local: Array, overall: Array, share: Array) -> tuple[Array, Array]:
    noise = (1 - share) * local + share * overall
    return noise, sizes / np.where(noise > 0, noise, 1)


def _interval_score(sizes: Array, local: Array, overall: Array, share: Array) -> Array:
    """Return half of Winkler's (1972) score: the width, and a penalty on what it misses by."""
    noise, ratios = _ratios(sizes, local, overall, share)
    widths = np.quantile(ratios, TUNED_COVERAGE, axis=-2, keepdims=True) * noise
    return np.mean(widths + np.maximum(sizes - widths, 0) / (1 - TUNED_COVERAGE), axis=-2)


def _independent_count(scores: Array, units: Array) -> Array:
    """Divide the number of scores by Kish's design effect: how alike those of one unit are."""
    ranks = rankdata(scores, axis=0) - (len(scores) + 1) / 2
    by_unit = np.zeros((units.max() + 1, scores.shape[1]))
    np.add.at(by_unit, units, ranks)
    effect = np.sum(by_unit**2, axis=0) / np.maximum(np.sum(ranks**2, axis=0), 1e-12)
    return len(scores) / np.maximum(effect, 1)
