"""An additive model of splines in single features and in pairs.

Its landmarks limit how closely a Gaussian process follows a large table, however many rows that
has. Splines are sparse, so their grid can grow with the rows at little cost. They are
linear B-splines with a penalty on second differences (Eilers and Marx 1996). The terms are chosen
greedily on a coarse grid, as in Lou et al.'s (2013) additive models with pairwise interactions.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.cholesky import cholesky, solve_factored
from alpframe.extenders.metric.features import Warp
from alpframe.extenders.metric.learning import LearnedKernel
from alpframe.extenders.nested.problem import Problem
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.compiled import compiled
from alpframe.runtime.threads import blocks, map_threaded, run_threaded
from alpframe.runtime.types import Array, Matrix

# These bound the system to about 3,000 unknowns, a few tenths of a second for each fold.
_MOST_FEATURES, _MOST_PAIRS, _MOST_PAIR_KNOTS, _SINGLE_KNOTS = 12, 6, 21, 33
_SEARCH_ROWS, _SEARCH_BINS = 100_000, 64  # a term's bins: 64 along one feature, or 8 × 8
_ROWS_PER_BIN = 16  # with fewer, noise hides a small table's terms
_WORTHWHILE = 2.0  # a term must explain this many times what it would of noise, as in AIC
_PENALTIES = 10.0 ** np.arange(0, 5)  # in rows; the error is flat within a factor of ten
_PENALTY_ROWS = 12_000  # enough to tell those apart
_BATCH_ROWS = 2**15  # enough to repay fetching each pair of terms' sums into the cache
_ANCHOR = 1e-4  # a ridge penalty, since the terms overlap in their constant and linear parts


@dataclass
class Splines:
    """A sum of terms, each interpolated on an even grid of its features' ranks."""

    warp: dict[str, Any]
    terms: list[list[int]]
    """The one or two features of each, the single ones first."""
    pair_knots: int
    coefficients: Array
    """The values at the knots: (knots of all terms, targets)."""
    means: Array

    def predict(self, X: Matrix) -> Array:
        basis = _Basis.at(_places(Warp(**self.warp), X), self.terms, self.pair_knots)
        return basis.times(self.coefficients) + self.means


class _Basis(NamedTuple):
    """The B-splines that are not zero at each row, and their values. Both are (entries, rows)."""

    columns: Array
    values: Array

    @classmethod
    def at(cls, places: Array, terms: list[list[int]], pair_knots: int) -> Self:
        """Evaluate them at the features' ranks. A pair's are products of its two features'."""
        parts, start = [], 0
        for order, count in (1, _SINGLE_KNOTS), (2, pair_knots):
            features = np.array([term for term in terms if len(term) == order], dtype=np.intp)
            features, size = features.reshape(-1, order), count**order
            columns, values = np.zeros((1, 1, 1), dtype=np.intp), np.ones((1, 1, 1))
            for along in places.T[features.T] * (count - 1):  # (terms, rows)
                below = np.minimum(along.astype(np.intp), count - 2)
                columns = np.concatenate([count * columns + below, count * columns + below + 1])
                values = np.concatenate([values * (1 + below - along), values * (along - below)])
            columns += start + size * np.arange(len(features))[:, None]
            parts.append([part.reshape(-1, len(places)) for part in (columns, values)])
            start += size * len(features)
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def times(self, coefficients: Array) -> Array:
        return np.einsum("er,ert->rt", self.values, coefficients[self.columns])


def fit_splines(
    problem: Problem, kernel: LearnedKernel, y: Array, folds: Folds, outer_fold: int
) -> tuple[Splines, Array]:
    """Fit to the features that count most in a kernel. Also return the predictions at the tests.

    The terms are chosen without ``outer_fold``, and the penalty on the outer fold after it.
    """
    projection = kernel.covariance.joint_projection()
    relevance = np.linalg.norm(projection.reshape(len(projection), -1), axis=1)
    warp = Warp(*(part[np.sort(np.argsort(-relevance)[:_MOST_FEATURES])] for part in kernel.warp))
    places, weights = _places(warp, problem.points.X), problem.precisions
    means = np.average(y, axis=0, weights=weights)
    unseen = np.flatnonzero(problem.outer != outer_fold)
    unseen = unseen[sample_rows(len(unseen), _SEARCH_ROWS)]
    terms = _choose_terms(places[unseen], (y - means)[unseen], weights[unseen])
    # A pair's grid grows more slowly than the rows, so each knot averages ever more of them.
    knots = min(round(len(y) ** 0.25), _MOST_PAIR_KNOTS)
    roughness = block_diag(*(_roughness(len(term), knots) for term in terms))
    centred, size = y - means, len(roughness)

    def normal_equations(rows: Array) -> Array:
        """Return [BᵀWB, BᵀWy] for the basis B at some rows, with only the lower triangle."""
        sums = np.zeros((size, size + y.shape[1]))
        for batch in blocks(len(rows), _BATCH_ROWS):
            own = rows[batch]
            _add_products(*_Basis.at(places[own], terms, knots), weights[own], centred[own], sums)
        return sums

    def solve(equations: Array, penalty: float) -> Array:
        factor = cholesky(equations[:, :size] + penalty * roughness)
        return solve_factored(factor, equations[:, size:])

    def predict(coefficients: Array, rows: Array) -> Array:
        return Splines(warp._asdict(), terms, knots, coefficients, means).predict(
            problem.points.X[rows]
        )

    is_first = problem.outer == (0 if problem.is_large else (outer_fold + 1) % problem.n_outer)
    first, others = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    rest = normal_equations(others)
    rest[range(size), range(size)] += _ANCHOR
    whole, scales = rest + normal_equations(first), np.maximum(y.var(axis=0), 1e-300)
    first = first[sample_rows(len(first), _PENALTY_ROWS)]

    def loss(penalty: float) -> float:
        errors = y[first] - predict(solve(rest, penalty), first)
        return weights[first] @ errors**2 @ (1 / scales)

    penalty = _PENALTIES[np.argmin(list(map_threaded(loss, _PENALTIES.tolist())))]
    tested, fold_of = folds.tests.nonzero()
    predictions = np.empty((len(tested), y.shape[1]))

    def test(fold: int) -> None:
        held = normal_equations(np.flatnonzero(~folds.trains[:, fold]))
        own = fold_of == fold
        predictions[own] = predict(solve(whole - held, penalty), tested[own])

    run_threaded(test, range(folds.tests.shape[1]))
    return Splines(warp._asdict(), terms, knots, solve(whole, penalty), means), predictions


def _choose_terms(places: Array, y: Array, weights: Array) -> list[list[int]]:
    """Take each single feature that explains enough, and then the best pairs one by one."""
    residuals = y / np.sqrt(np.maximum(weights @ y**2, 1e-300))
    terms: list[list[int]] = []
    n_bins = int(np.clip(len(y) // _ROWS_PER_BIN, 4, _SEARCH_BINS))
    side = math.isqrt(n_bins)
    alone, paired = (
        np.minimum(places.T * count, count - 1).astype(np.intp, order="C")
        for count in (n_bins, side)
    )

    def explained(term: list[int]) -> tuple[float, Array, Array]:
        """Return the gain in squared error, less noise's, with each row's bin and their means."""
        bins = alone[term[0]] if len(term) == 1 else paired[term[0]] + side * paired[term[1]]
        counts = np.bincount(bins, weights)
        sums = np.column_stack([np.bincount(bins, weights * each) for each in residuals.T])
        means = sums / np.maximum(counts, 1e-300)[:, None]
        of_noise = np.count_nonzero(counts) * np.sum(weights @ residuals**2) / max(weights.sum(), 1)
        return np.vdot(means, sums) - _WORTHWHILE * of_noise, bins, means

    for feature in range(places.shape[1]):
        gain, bins, means = explained([feature])
        if gain > 0 or not terms:
            terms.append([feature])
            residuals -= means[bins]
    pairs = list(map(list, combinations(range(places.shape[1]), 2)))
    for _ in range(_MOST_PAIRS):
        ranked = sorted(((explained(pair)[0], pair) for pair in pairs), reverse=True)
        if not (pairs := [pair for gain, pair in ranked if gain > 0]):
            break
        terms.append(pairs.pop(0))
        _, bins, means = explained(terms[-1])
        residuals -= means[bins]
    return terms


def _places(warp: Warp, X: Matrix) -> Array:
    """Return the features' ranks, from 0 to 1."""
    return np.clip((warp.parts(X)[1] - warp.ranks[:, 0]) / np.ptp(warp.ranks, axis=1), 0, 1)


@compiled
def _add_products(columns: Array, values: Array, weights: Array, y: Array, sums: Array) -> None:
    for entry in range(len(columns)):
        lines, weighted = columns[entry], values[entry] * weights
        for other in range(entry + 1):
            places, factors = columns[other], values[other]
            for row in range(len(y)):
                line, place = max(lines[row], places[row]), min(lines[row], places[row])
                sums[line, place] += weighted[row] * factors[row]
        for row in range(len(y)):
            for target in range(y.shape[1]):
                sums[lines[row], len(sums) + target] += weighted[row] * y[row, target]


def _roughness(n_features: int, pair_knots: int) -> Array:
    """Return the matrix of a term's squared second differences along each feature."""
    same = np.eye(_SINGLE_KNOTS if n_features == 1 else pair_knots)
    bends = np.diff(same, 2) @ np.diff(same, 2).T
    return bends if n_features == 1 else np.kron(bends, same) + np.kron(same, bends)
