"""Compiled loops for squared distances between blocks of dense rows.

``rows`` is (rows, features), ``by_feature`` (features, points), and a result (rows, points).
"""

import numpy as np

from alpframe.runtime.compiled import compiled
from alpframe.runtime.types import Array

DIRECT_FEATURES = 24  # up to here, differences beat a matrix product
# Below this share of the two squared norms, ‖a‖² + ‖b‖² − 2ab has lost too many digits.
CANCELLATION = 1e-4


@compiled
def fill_euclidean(row: Array, by_feature: Array, start: int, out: Array) -> None:
    """Write the squared distances from ``row`` to the points from ``start`` on."""
    stop = start + len(out)
    spare = len(row) % 3
    if spare:
        x, first = row[0], by_feature[0, start:stop]
        y, second = row[spare - 1], by_feature[spare - 1, start:stop]
        for j in range(len(out)):
            out[j] = (x - first[j]) ** 2 + (spare - 1) * (y - second[j]) ** 2
    # Three features a pass, as the loop is bound by its stores.
    for k in range(spare, len(row), 3):
        x, first = row[k], by_feature[k, start:stop]
        y, second = row[k + 1], by_feature[k + 1, start:stop]
        z, third = row[k + 2], by_feature[k + 2, start:stop]
        for j in range(len(out)):
            part = (x - first[j]) ** 2 + (y - second[j]) ** 2 + (z - third[j]) ** 2
            out[j] = part + out[j] if k else part


@compiled
def euclidean(rows: Array, by_feature: Array, start: int, stop: int) -> Array:
    """Return squared distances by direct differences, the quickest way in low dimension."""
    out = np.empty((len(rows), stop - start))
    for i in range(len(rows)):
        fill_euclidean(rows[i], by_feature, start, out[i])
    return out


@compiled
def manhattan(rows: Array, by_feature: Array, start: int, stop: int) -> Array:
    """Return squared Manhattan distances."""
    out = np.zeros((len(rows), stop - start))
    for i in range(len(rows)):
        total = out[i]
        for k in range(rows.shape[1]):
            x, feature = rows[i, k], by_feature[k, start:stop]
            for j in range(len(total)):
                total[j] += abs(x - feature[j])
        for j in range(len(total)):
            total[j] *= total[j]
    return out


@compiled
def squared_norms(rows: Array) -> Array:
    """Return each row's squared length."""
    out = np.zeros(len(rows))
    for i in range(len(rows)):
        for value in rows[i]:
            out[i] += value * value
    return out


@compiled
def squared_gap(a: Array, b: Array) -> float:
    """Return the squared distance between two rows."""
    total = 0.0
    for k in range(len(a)):
        total += (a[k] - b[k]) ** 2
    return total


@compiled
def products_to_squared(products: Array, rows: Array, others: Array, other_norms: Array) -> None:
    """Turn inner products into squared distances in place, redoing close pairs exactly."""
    norms = squared_norms(rows)
    for i in range(len(rows)):
        line, norm = products[i], norms[i]
        doubtful = 0
        for j in range(len(line)):
            line[j] = norm + other_norms[j] - 2 * line[j]
            doubtful += line[j] < CANCELLATION * (norm + other_norms[j])
        for j in range(len(line) if doubtful else 0):
            if line[j] < CANCELLATION * (norm + other_norms[j]):
                line[j] = squared_gap(rows[i], others[j])
