"""Gaussian weights and their sums in one compiled pass, for a few value columns.

Values and sums are stored one column to a row, so that every inner loop runs over points.

A pair of points costs 1 to 2 ns, most of it in the exponential. So each pair is weighed once for
both of its points, and at μ = 2, where a level's weight is the fourth power of the last one's, a
prediction takes one exponential for several levels.
"""

import numpy as np

from alpframe.geometry.distances import fill_euclidean
from alpframe.kernels.exponential import LOG2_E, exp2, smallest
from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

_RUN = 512  # points whose coordinates, weights and sums stay in the first-level cache
# Halving σ raises each weight to the fourth power, which quadruples its rounding error.
_POWERS_IN_A_ROW = 7  # so the error stays below 4⁷ roundings, or 4e-12


@compiled
def sum_strip(rows: Array, by_feature: Array, values: Array, rate: float, start: int) -> Array:
    """Weigh the pairs of ``rows``, which begin at point ``start``, and all later points.

    Returns the sums from point ``start`` on. The last column of ``values`` must be ones.
    """
    n_columns, n_points = values.shape
    sums = np.zeros((n_columns, n_points - start))
    buffer = np.empty(_RUN)
    for run in range(start, n_points, _RUN):
        stop = min(run + _RUN, n_points)
        for i in range(min(len(rows), stop - 1 - start)):
            first = max(run, start + i + 1)
            weights = buffer[: stop - first]
            fill_euclidean(rows[i], by_feature, first, weights)
            totals, total = sums[-1, first - start : stop - start], 0.0
            for j in range(len(weights)):
                weights[j] = exp2(weights[j] * (-rate * LOG2_E))
                total += weights[j]
                totals[j] += weights[j]
            sums[-1, i] += total
            for c in range(n_columns - 1):
                own, theirs = values[c, start + i], values[c, first:stop]
                totals, total = sums[c, first - start : stop - start], 0.0
                for j in range(len(weights)):
                    total += weights[j] * theirs[j]
                    totals[j] += weights[j] * own
                sums[c, i] += total
    return sums


@compiled
def sum_strip_by_fours(
    rows: Array, by_feature: Array, values: Array, rate: float, start: int
) -> Array:
    """As ``sum_strip``, for more columns: four rows share each pass over a column."""
    n_columns, n_points = values.shape
    sums = np.zeros((n_columns, n_points - start))
    buffer = np.empty((4, _RUN))
    for run in range(start, n_points, _RUN):
        stop = min(run + _RUN, n_points)
        for i in range(0, len(rows), 4):
            own = min(4, len(rows) - i)
            buffer[own:] = 0.0
            for k in range(own):
                weights = buffer[k, : stop - run]
                fill_euclidean(rows[i + k], by_feature, run, weights)
                for j in range(len(weights)):
                    weights[j] = exp2(weights[j] * (-rate * LOG2_E))
                weights[: max(start + i + k + 1 - run, 0)] = 0.0  # each pair counts once
            a, b, c, d = buffer[0], buffer[1], buffer[2], buffer[3]
            at = i, i + min(1, own - 1), i + min(2, own - 1), i + own - 1
            for column in range(n_columns):
                line, out = values[column, start:], sums[column]
                theirs, totals = values[column, run:stop], out[run - start : stop - start]
                of_a, of_b, of_c, of_d = line[at[0]], line[at[1]], line[at[2]], line[at[3]]
                to_a = to_b = to_c = to_d = 0.0
                for j in range(len(theirs)):
                    to_a += a[j] * theirs[j]
                    to_b += b[j] * theirs[j]
                    to_c += c[j] * theirs[j]
                    to_d += d[j] * theirs[j]
                    totals[j] += a[j] * of_a + b[j] * of_b + c[j] * of_c + d[j] * of_d
                out[at[0]] += to_a
                out[at[1]] += to_b
                out[at[2]] += to_c
                out[at[3]] += to_d
    return sums


@compiled
def average_at_scales(squared: Array, values: Array, rates: Array) -> Array:
    """Average ``values[l]`` with weights exp(−rates[l]·d²) for each row of ``squared``.

    ``squared`` is (queries, points), and the result (levels, queries, columns).
    """
    n_levels, n_columns, n_points = values.shape
    out = np.zeros((n_levels, len(squared), n_columns))
    buffer = np.empty(_RUN)
    for i in range(len(squared)):
        shift = smallest(squared[i])
        totals = np.zeros(n_levels)
        for run in range(0, n_points, _RUN):
            line = squared[i, run : run + _RUN]
            weights = buffer[: len(line)]
            for level in range(n_levels):
                halved = abs(rates[level] / rates[level - 1] - 4) < 1e-14
                if halved and level % (_POWERS_IN_A_ROW + 1):
                    totals[level] += _raise_to_fourth(weights)
                else:
                    totals[level] += _weigh(line, shift, rates[level], weights)
                for c in range(n_columns):
                    out[level, i, c] += dot(weights, values[level, c, run : run + _RUN])
        for level in range(n_levels):
            for c in range(n_columns):
                out[level, i, c] /= totals[level]
    return out


@compiled
def dot(a: Array, b: Array) -> float:
    """Return an inner product too short to be worth a call to BLAS."""
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@compiled
def _weigh(squared: Array, shift: float, rate: float, weights: Array) -> float:
    total = 0.0
    for j in range(len(weights)):
        weights[j] = exp2((shift - squared[j]) * (rate * LOG2_E))
        total += weights[j]
    return total


@compiled
def _raise_to_fourth(weights: Array) -> float:
    total = 0.0
    for j in range(len(weights)):
        weight = weights[j] if weights[j] > 1e-65 else 0.0
        weights[j] = (weight * weight) ** 2
        total += weights[j]
    return total
