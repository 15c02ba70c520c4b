"""Solve a kernel's regularised system, and get every fold's held-out errors from that one solution.

A large table is cut into blocks. Within a block the kernel is exact, and between blocks it goes
through landmarks, or inducing points: the partially independent conditional (PIC) approximation
(Snelson and Ghahramani 2007). A small table is a single block, and needs no landmarks.

The system is then Λ + ΦΦᵀ. Φ holds the Nyström features and ones, (rows, landmarks + 1), and Λ is
block diagonal. By Woodbury's identity only the sums ΦᵀΛ⁻¹[Φ, y] link the blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alpframe.extenders.folds import Folds
from alpframe.extenders.metric.cholesky import (
    cholesky,
    gram,
    inverse_factor,
    inverted,
    packed,
    solve_factored,
    solve_lower,
    subtract_products,
    unpacked,
)
from alpframe.extenders.metric.covariance import Covariance
from alpframe.kernels.operator import with_ones
from alpframe.runtime.memory import require_floats
from alpframe.runtime.threads import map_threaded, thread_count
from alpframe.runtime.types import Array

_JITTER = 1e-8  # of the diagonal; lets landmarks that nearly coincide be factored
# These move only the time.
_REFACTORED = 0.4  # a fold that holds out more of a block is quicker to factor anew than to remove
_KEPT_FLOATS = 2**27  # a gigabyte of the blocks' factors is kept, and the rest computed twice


class Solution(NamedTuple):
    """In block b, a prediction is k(x, its rows)·weights + [k(x, landmarks), 1]·shared[b]."""

    weights: Array
    """Shaped (rows, targets)."""
    shared: Array
    """Shaped (blocks, landmarks + 1, targets)."""
    errors: Array
    """Held out, in the order of ``folds.tests.nonzero()``."""


class System:
    """A covariance on the training rows, with their noise."""

    def __init__(
        self,
        covariance: Covariance,
        rows: Array,
        landmarks: Array,
        weights: Array,
        groups: Array | None,
    ) -> None:
        self.covariance, self.rows, self.landmarks = covariance, rows, landmarks
        self.weights, self.groups = weights, groups
        among = covariance(landmarks)
        among.flat[:: len(among) + 1] *= 1 + _JITTER
        self._whitening = inverse_factor(among)

    def solve(self, y: Array, blocks: list[Array], folds: Folds) -> Solution:
        """Solve for all rows, and for each fold without the rows that it holds out."""
        width, (tested, fold_of) = len(self.landmarks) + 1, folds.tests.nonzero()
        n_folds, n_columns, size = folds.tests.shape[1], width + y.shape[1], max(map(len, blocks))
        n_kept = min(len(blocks), max(2 * _KEPT_FLOATS // size**2, 1))
        per_thread = 3 * size**2 + (1 + n_folds) * width * n_columns
        require_floats(
            (thread_count() + 1) * per_thread + n_kept * size**2 / 2 + len(tested) * n_columns,
            f"Solving for {len(y):,} rows and {n_folds:,} folds",
            "Use fewer folds (cv) or threads (n_jobs), or solve='none'.",
        )
        # What its block's training rows leave unexplained of each tested row of [Φ, y].
        conditional_residuals = np.empty((len(tested), n_columns))
        test_of = np.cumsum(folds.tests).reshape(folds.tests.shape) - 1
        blocks = [block[_removed_last(~folds.trains[block])] for block in blocks]
        kept: dict[int, Array] = {}

        def normal_equations(number: int) -> tuple[Array, dict[int, Array]]:
            """Return the block's sums, and what each fold that holds out some of it changes."""
            block, changes = blocks[number], {}
            features, matrix = self._block(block)
            own = _Block(matrix, np.hstack([features, y[block]]), width)
            if number < n_kept:
                kept[number] = packed(own.factor)
            for fold, change, residuals in own.without(~folds.trains[block], folds.tests[block]):
                changes[fold] = change
                conditional_residuals[test_of[block[folds.tests[block, fold]], fold]] = residuals
            return own.sums, changes

        sums = np.zeros((1 + n_folds, width, n_columns))
        for of_block, changes in map_threaded(normal_equations, range(len(blocks))):
            sums[0] += of_block
            for fold, change in changes.items():
                sums[1 + fold] += change
        sums[1:] += sums[0]
        coefficients = np.linalg.solve(sums[..., :width] + np.eye(width), sums[..., width:])
        errors = conditional_residuals[:, width:].copy()
        for fold, own in enumerate(coefficients[1:]):
            errors[fold_of == fold] -= conditional_residuals[fold_of == fold, :width] @ own
        weights, slopes, constant = np.empty_like(y), coefficients[0][:-1], coefficients[0][-1]
        on_landmarks = self._whitening.T @ slopes

        def back_substitute(number: int) -> Array:
            block = blocks[number]
            if number in kept:
                factor = unpacked(kept.pop(number), len(block))
            else:
                factor = cholesky(self._block(block)[1])
            to_landmarks = self.covariance(self.rows[block], self.landmarks)
            left = y[block] - to_landmarks @ on_landmarks - constant
            weights[block] = solve_factored(factor, left)
            # The block's own rows enter exactly, so their way through the landmarks is taken off.
            from_others = slopes - self._whitening @ (to_landmarks.T @ weights[block])
            return np.vstack([self._whitening.T @ from_others, constant])

        shared = np.stack(list(map_threaded(back_substitute, range(len(blocks)))))
        return Solution(weights, shared, errors)

    def _block(self, block: Array) -> tuple[Array, Array]:
        """Return a block's rows of Φ, and the lower triangle of its part of Λ."""
        rows = self.rows[block]
        features = self.covariance(rows, self.landmarks) @ self._whitening.T
        matrix = self.covariance(rows)
        subtract_products(matrix, features)
        groups = None if self.groups is None else self.groups[block]
        self.covariance.add_noise(matrix, self.weights[block], groups)
        return with_ones(features), matrix


class _Block:
    """One block's part of Λ, and its rows of [Φ, y], of which Φ takes ``width`` columns."""

    def __init__(self, matrix: Array, columns: Array, width: int) -> None:
        self._matrix, self._columns, self._width = matrix, columns, width
        self.factor = cholesky(matrix.copy())
        self._whitened = solve_lower(self.factor, columns)
        self.sums = gram(self._whitened, self._width)

    def without(self, is_held: Array, is_tested: Array) -> Iterator[tuple[int, Array, Array]]:
        """Yield each fold, its change to the sums, and its tests' conditional residuals.

        Both masks are shaped (rows, folds).
        """
        is_removed = _is_removed(is_held)
        corner = slice(np.count_nonzero(~is_held[:, is_removed].any(axis=1)), None)
        inverse = inverted(self.factor[corner, corner].copy())
        for fold in np.flatnonzero(is_held.any(axis=0)).tolist():
            held, tested = is_held[:, fold], is_tested[:, fold]
            if not is_removed[fold]:
                yield fold, *self._refactored(np.flatnonzero(~held), np.flatnonzero(tested))
                continue
            # Leaving one out (Rasmussen and Williams 2006, equation 5.12), for many rows at once.
            columns = inverse[:, held[corner]]
            inner = inverse_factor(columns.T @ columns)
            removed = inner @ (columns.T @ self._whitened[corner])
            yield fold, -gram(removed, self._width), inner[:, tested[held]].T @ removed

    def _refactored(self, training: Array, tested: Array) -> tuple[Array, Array]:
        factor = cholesky(self._matrix.take(training, axis=0).take(training, axis=1))
        whitened = solve_lower(factor, self._columns[training])
        pairs = training[:, None], tested
        links = solve_lower(factor, self._matrix[np.maximum(*pairs), np.minimum(*pairs)])
        return gram(whitened, self._width) - self.sums, self._columns[tested] - links.T @ whitened


def _is_removed(is_held: Array) -> Array:
    """Tell which folds' rows are taken back out of a block's factor."""
    return is_held.mean(axis=0) <= _REFACTORED


def _removed_last(is_held: Array) -> Array:
    """Order a block so that only a corner of its factor has to be inverted."""
    return np.argsort(is_held[:, _is_removed(is_held)].any(axis=1), kind="stable")
