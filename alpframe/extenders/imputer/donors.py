"""Training rows that lend their values to the gaps of rows like them.

A donor is near a row if it is near in the columns that the row has. What it lends is its residual:
how far its own values lie from the Gaussian's conditional mean, had it the row's gaps.
"""

from typing import Any, NamedTuple

import numpy as np

from alpframe.extenders.imputer.gaussian import Gaussian
from alpframe.runtime.memory import require_floats
from alpframe.runtime.rounding import varying
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

_NEIGHBORS = 32
_GAUSSIAN_ROWS = 4000  # they give a correlation to 0.016
_BLOCK_ENTRIES = 2**21
_TIE_BREAK = 1e-6  # of a squared deviation; far above rounding, which differs between batches
_FARTHEST = 1e6  # deviations; beyond them squares lose the differences between donors


class Loans(NamedTuple):
    """What the nearest donors, nearest first, say about some rows, in standard units."""

    completed: Array
    """The rows with the Gaussian's conditional means: (rows, columns)."""
    squared: Array
    """(rows, donors)."""
    residuals: Array
    """(rows, donors, columns), and zero where the row has no gap."""
    is_known: Array
    """Whether the donor has that column, and may be asked: (rows, donors, columns)."""


class Donors:
    """Standardised training rows with NaN, and their Gaussian. ``stored`` holds the arguments."""

    def __init__(
        self, rows: Array, offset: Array, scale: Array, limits: Array, gaussian: dict[str, Array]
    ) -> None:
        self.rows, self.offset, self.scale, self.limits = rows, offset, scale, limits
        self.gaussian, self._is_known = Gaussian(**gaussian), ~np.isnan(rows)
        completed = self.gaussian.completed(rows)
        self._pulls = (completed - self.gaussian.mean) @ self.gaussian.precision
        # A donor's own gap adds its variance, so that a donor is not near for lack of values.
        squares = completed**2 + ~self._is_known / np.diag(self.gaussian.precision)
        rank = _TIE_BREAK * np.arange(len(rows)) / len(rows)
        self._terms = np.vstack([-2 * completed.T, squares.T, rank])

    @classmethod
    def fit(cls, X: Array, block_of: Array, order: Array, rng: np.random.Generator) -> "Donors":
        """Take the rows ``order`` of ``X``, which must be a random sample in random order."""
        require_floats(
            8 * X.shape[1] ** 2, f"The covariance of {X.shape[1]:,} columns", "Keep fewer columns."
        )
        gaps = np.isnan(X)
        counts = np.maximum(len(X) - gaps.sum(axis=0), 1)
        offset = np.nansum(X, axis=0) / counts
        filled = np.where(gaps, offset, X)
        variances = varying(filled) * np.sum((filled - offset) ** 2, axis=0) / counts
        # The columns of a block share a unit, or a rare label would weigh more than a number.
        scale = (variances > 0) * np.sqrt(np.bincount(block_of, variances))[block_of]
        limits = np.array([filled.min(axis=0), filled.max(axis=0)])
        rows = _standardised(X[order], offset, scale)
        gaussian = Gaussian.fit(rows[:_GAUSSIAN_ROWS], block_of, rng)
        return cls(rows, offset, scale, limits, gaussian._asdict())

    @property
    def stored(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in ("rows", "offset", "scale", "limits")}
        return plain | {"gaussian": self.gaussian._asdict()}

    def standardised(self, X: Array) -> Array:
        """Return rows in the units of ``rows``."""
        return _standardised(X, self.offset, self.scale)

    def into(self, X: Array, Z: Array) -> Array:
        """Return ``X`` with its gaps taken from the standardised ``Z``, which may be several.

        A filled value stays in its column's training range. In a row that leaves those ranges
        itself, it only keeps the sign that all training values have.
        """
        low, high = self.limits
        is_outside = ((low > X) | (high < X)).any(axis=1, keepdims=True)
        low = np.where(is_outside, np.where(low >= 0, 0, -np.inf), low)
        high = np.where(is_outside, np.where(high <= 0, 0, np.inf), high)
        return np.where(np.isnan(X), np.clip(self.offset + self.scale * Z, low, high), X)

    def batches(self, n_rows: int) -> list[slice]:
        """Cut queries into pieces of bounded memory."""
        widest = max(len(self.rows), _NEIGHBORS * self.rows.shape[1])
        return blocks(n_rows, _BLOCK_ENTRIES // widest)

    def loans(self, Z: Array, is_barred: Array | None = None) -> Loans:
        """Ask the nearest donors about standardised rows. ``is_barred`` is (rows, all donors)."""
        gaps = np.isnan(Z)
        shown = np.where(gaps, 0, Z)
        squared = np.column_stack([shown, ~gaps, np.ones(len(Z))]) @ self._terms
        if is_barred is not None:
            squared[is_barred] = np.inf
        count = min(_NEIGHBORS, len(self.rows))
        near = np.argpartition(squared, count - 1)[:, :count]
        near = np.take_along_axis(near, np.take_along_axis(squared, near, 1).argsort(), 1)
        squared = np.take_along_axis(squared, near, 1) + np.sum(shown**2, axis=1, keepdims=True)
        is_known = self._is_known[near] & np.isfinite(squared)[:, :, None]
        residuals = self.gaussian.solved(gaps, self._pulls[near])
        return Loans(self.gaussian.completed(Z), np.maximum(squared, 0), residuals, is_known)

    def draws(self, X: Array, count: int) -> Array:
        """Return ways to fill each row, from its nearest donors: (at most ``count``, *X.shape)."""
        parts = []
        for batch in self.batches(len(X)):
            loans = self.loans(self.standardised(X[batch]))
            lacking = (~loans.is_known & np.isnan(X[batch])[:, None]).sum(axis=2)
            best = lacking.argsort(kind="stable")[:, :count, None]
            residuals = np.take_along_axis(loans.residuals, best, 1).transpose(1, 0, 2)
            parts.append(self.into(X[batch], loans.completed + residuals))
        return np.concatenate(parts, axis=1)


def _standardised(X: Array, offset: Array, scale: Array) -> Array:
    return np.clip((X - offset) / np.where(scale > 0, scale, np.inf), -_FARTHEST, _FARTHEST)
