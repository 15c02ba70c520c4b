"""Held-out rows at every distance from the data, so that far queries have a precedent too.

A row's gap is its distance to the nearest row that trains its model. Ordinary folds give only the
usual gaps. Further folds hold out whole regions, and all these tests are sorted into bands by gap.
This is spatial block cross-validation (Roberts et al. 2017), at several sizes of block.
"""

from typing import NamedTuple, Self

import numpy as np

from alpframe.extenders.folds import Folds, shuffled_folds
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry import Points
from alpframe.geometry.neighbors import Neighbors, nearest
from alpframe.geometry.scales import diameter, sample_rows
from alpframe.runtime.types import Array

# The regions that each further fold holds out. Together they cover a quarter of the rows at most.
_REGIONS, _HELD_SHARE = (4, 8, 16, 64), 0.25
_FURTHER_TESTS = 8000  # the rows that further folds may test, which bounds their time
_ROWS_TO_SHARE_REGIONS = 600  # with more, one outer fold gives each fold of regions enough tests
_FEWEST_ROWS = 40  # with fewer, a region is a single row or two
_COPY_FOLDS = 8  # further folds for a table whose tests mostly repeat a training row
_USUAL = 0.95  # the quantile of the ordinary gaps at which far ones begin
# The independent tests that a band needs. Repeated and far rows differ so much from the usual ones
# that even a rough estimate for them is better than none.
_REPEAT_BAND_UNITS, _BAND_UNITS, _FAR_BAND_UNITS = 10, 150, 30
_BAND_RATIO = 2.0  # of the far bands' edges, as of the pyramid's scales
_TOUCHING = 1e-9  # of the diameter; a smaller gap is that of a repeated row
_GAP_NEIGHBORS = 8  # an ordinary fold hardly ever holds out them all; this moves only the time
_CLEARLY = 1.01  # a band's edge never falls among the equal gaps of a grid


class Validation(NamedTuple):
    """All folds, and arrays shaped (tests,), in the order of ``folds.tests.nonzero()``."""

    folds: Folds
    rows: Array
    gaps: Array
    is_ordinary: Array
    """Whether it belongs to the problem's ordinary folds, and not to the further ones."""
    bands: Array
    knots: Array
    """Each band's median gap."""
    n_usual: int
    """The bands after these are far."""

    @classmethod
    def in_one_band(cls, folds: Folds) -> Self:
        """Return the tests of ordinary folds, whatever their gaps."""
        rows = folds.tests.nonzero()[0]
        same = np.ones(len(rows))
        return cls(folds, rows, same, same > 0, np.zeros_like(rows), np.ones(1), 1)

    def folds_of(self, is_tested: Array) -> Folds:
        """Return the folds with only the tests of the marked rows, in the same order."""
        return self.folds.tested_only_on(is_tested[:, None])

    def neighbors(
        self, problem: Problem, outer_points: list[Points], candidates: Array, k: int
    ) -> Neighbors:
        """Return :func:`held_out_neighbors`, in a metric that has not seen the test's row."""
        if len(outer_points) == 1:
            return held_out_neighbors(outer_points[0], self.folds, candidates, k)
        found = Neighbors(np.empty((len(self.rows), k)), np.empty((len(self.rows), k), np.intp))
        for fold, points in enumerate(outer_points):
            own, folds = problem.outer[self.rows] == fold, self.folds_of(problem.outer == fold)
            found.squared[own], found.indices[own] = held_out_neighbors(
                points, folds, candidates, k
            )
        return found


def plan_validation(problem: Problem) -> Validation:
    """Add to the problem's folds those that the intervals and the blend need."""
    points, folds, seed = problem.points, problem.folds, problem.seed
    least = _least_gap(points)
    gaps = _gap_table(points, folds)
    testable = np.flatnonzero(problem.outer >= 0)
    is_testable = np.zeros((len(points), 1), dtype=bool)
    is_testable[testable[sample_rows(len(testable), _FURTHER_TESTS)]] = True
    if np.mean(gaps[folds.tests] <= least) > 0.5 and problem.copies.max() > 0:
        # Most tests repeat a training row, and say nothing about a new one.
        apart = shuffled_folds(_COPY_FOLDS, problem.copies, seed)
        apart = apart.tested_only_on(is_testable)
        folds, gaps = folds.joined(apart), np.hstack([gaps, _gap_table(points, apart)])
    middle, far = _middle_and_far(gaps[folds.tests], least)
    regions = _regions(points, np.random.default_rng(seed))
    if len(points) > _ROWS_TO_SHARE_REGIONS:
        turns = np.arange(regions.tests.shape[1]) % problem.n_outer
        is_testable = is_testable & (problem.outer[:, None] == turns)
    regions = regions.tested_only_on(is_testable)
    region_gaps = _gap_table(points, regions)
    is_far = region_gaps > far
    folds = folds.joined(regions.tested_only_on(is_far))
    gaps = np.maximum(np.hstack([gaps, region_gaps[:, is_far.any(axis=0)]])[folds.tests], least)

    rows, fold_of = folds.tests.nonzero()
    is_ordinary = fold_of < problem.folds.tests.shape[1]
    bands = _bands(gaps, problem.units[rows], least, middle, far)
    return Validation(folds, rows, gaps, is_ordinary, *bands)


def in_bands(problem: Problem, rows: Array, gaps: Array) -> Validation:
    """Sort tests of some ``rows`` into bands, with no further folds."""
    least = _least_gap(problem.points)
    gaps = np.maximum(gaps, least)
    middle, far = _middle_and_far(gaps, least)
    if np.sum(gaps > far) < _BAND_UNITS:  # they are only the usual gaps' tail, and too few
        far = np.inf
    bands = _bands(gaps, problem.units[rows], least, middle, far)
    return Validation(problem.folds, rows, gaps, np.ones(len(rows), dtype=bool), *bands)


def band_weights(gaps: Array, knots: Array) -> Array:
    """Share each gap between the two bands around it, by its logarithm: (gaps, bands)."""
    logs = np.log(np.maximum(gaps, knots[0]))
    return np.column_stack([np.interp(logs, np.log(knots), own) for own in np.eye(len(knots))])


def held_out_neighbors(points: Points, folds: Folds, candidates: Array, k: int) -> Neighbors:
    """Return, for each test, the ``k`` nearest of the candidate rows that train its model.

    Indices are places in ``candidates``. Where there are fewer, the distances are infinite.
    """
    rows, fold_of = folds.tests.nonzero()
    found = Neighbors(np.full((len(rows), k), np.inf), np.zeros((len(rows), k), dtype=np.intp))
    for fold, is_training in enumerate(folds.trains[candidates].T):
        places, own = np.flatnonzero(is_training), fold_of == fold
        if len(places) and own.any():
            training = points.take(candidates[places])
            squared, indices = nearest(training, training.prepare(points.X[rows[own]]), k)
            found.squared[own, : squared.shape[1]] = squared
            found.indices[own, : squared.shape[1]] = places[indices]
    return found


def held_out_gaps(points: Points, folds: Folds) -> Array:
    """Return each test's gap, by one search among all rows wherever that finds a training row."""
    rows, fold_of = folds.tests.nonzero()
    squared, indices = nearest(points, points.prepare(points.X[rows]), _GAP_NEIGHBORS)
    squared = np.where(folds.trains[indices, fold_of[:, None]], squared, np.inf).min(axis=1)
    is_open = np.zeros_like(folds.tests)
    is_open[rows, fold_of] = np.isinf(squared)
    found = held_out_neighbors(points, Folds(folds.trains, is_open), np.arange(len(points)), 1)
    squared[np.isinf(squared)] = found.squared[:, 0]
    return np.sqrt(squared)


def neighbor_mean(values: Array, squared: Array, indices: Array) -> Array:
    """Average ``values`` over the neighbours at a finite distance, or over all where none is."""
    is_found = np.isfinite(squared).reshape(*squared.shape, *[1] * (values.ndim - 1))
    total = np.zeros((len(indices), *values.shape[1:]))
    for place in range(indices.shape[1]):
        total += is_found[:, place] * values[indices[:, place]]
    counts = is_found.sum(axis=1)
    return np.where(counts > 0, total / np.maximum(counts, 1), values.mean(axis=0))


def _gap_table(points: Points, folds: Folds) -> Array:
    table = np.zeros(folds.tests.shape)
    table[folds.tests] = held_out_gaps(points, folds)
    return table


def _regions(points: Points, rng: np.random.Generator) -> Folds:
    """Return folds that each hold out balls of one size around random rows."""
    n_rows = len(points)
    counts = [count for count in _REGIONS if n_rows >= max(2 * count / _HELD_SHARE, _FEWEST_ROWS)]
    held = np.zeros((n_rows, len(counts)), dtype=bool)
    for fold, count in enumerate(counts):
        size = int(_HELD_SHARE * n_rows / count)
        for centre in rng.choice(n_rows, count, replace=False):
            squared = points.squared_among(slice(centre, centre + 1))[0]
            held[:, fold] |= squared <= np.partition(squared, size - 1)[size - 1] * (1 + 1e-9)
    return Folds(~held, held)


def _least_gap(points: Points) -> float:
    return _TOUCHING * (diameter(points) or 1.0)


def _middle_and_far(usual: Array, least: float) -> Array:
    return _CLEARLY * np.quantile(usual[usual > least].tolist() or least, [0.5, _USUAL])


def _bands(
    gaps: Array, units: Array, least: float, middle: float, far: float
) -> tuple[Array, Array, int]:
    """Return each test's band, each band's median gap, and how many bands are usual."""
    edges = _edges(gaps, units, least, middle, far)
    bands = np.searchsorted(edges, gaps)
    knots = np.array([np.median(gaps[bands == band]) for band in range(len(edges) + 1)])
    return bands, knots, 1 + int(np.sum(edges < far))


def _edges(gaps: Array, units: Array, least: float, middle: float, far: float) -> Array:
    """Return the largest gap of each band but the last, such that every band has enough tests."""

    def count(above: float, up_to: float) -> int:
        return len(np.unique(units[(above < gaps) & (gaps <= up_to)]))

    edges = [0.0]
    if min(int(np.sum(gaps <= least)), count(least, far)) >= _REPEAT_BAND_UNITS:
        edges.append(least)
    if min(count(edges[-1], middle), count(middle, far)) >= _BAND_UNITS:
        edges.append(middle)
    if count(edges[-1], far) and np.sum(gaps > far) >= _FAR_BAND_UNITS:
        edges.append(far)
        while count(far := far * _BAND_RATIO, np.inf) >= _FAR_BAND_UNITS:
            if count(edges[-1], far) >= _FAR_BAND_UNITS:
                edges.append(far)
    return np.array(edges[1:])
