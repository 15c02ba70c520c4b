"""One Gaussian for all columns, fitted to rows with gaps by expectation–maximisation.

With the precision matrix Λ, a centred row's missing part m has the covariance Λₘₘ⁻¹ and the mean
−Λₘₘ⁻¹ Λₘₒ xₒ. So a row costs a solve of the size of its gaps, and no pattern needs a fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

# Added to the variances in turn, until hidden cells get worse. Each starts where the last ended.
_RIDGES = (3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5)
_STEPS_EACH, _FINAL_STEPS = 3, 6
_HIDDEN_SHARE = 0.08
_BLOCK_ENTRIES = 2**21


class Gaussian(NamedTuple):
    """A mean and a precision matrix."""

    mean: Array
    precision: Array

    @classmethod
    def fit(cls, Z: Array, block_of: Array, rng: np.random.Generator) -> "Gaussian":
        """Fit to standardised rows with NaN, with the ridge that best restores hidden cells."""
        is_hidden = (rng.random((len(Z), block_of.max() + 1)) < _HIDDEN_SHARE)[:, block_of]
        is_hidden &= ~np.isnan(Z)
        shown, model = np.where(is_hidden, np.nan, Z), cls(np.zeros(Z.shape[1]), np.eye(Z.shape[1]))
        least, best, its_ridge = np.inf, model, _RIDGES[0]
        for ridge in _RIDGES:
            for _ in range(_STEPS_EACH):
                model = model._stepped(shown, ridge)
            # Not squared, or a few outliers would choose.
            if (error := np.abs(model.completed(shown) - Z)[is_hidden].sum()) >= least:
                break
            least, best, its_ridge = error, model, ridge
        for _ in range(_FINAL_STEPS):
            best = best._stepped(Z, its_ridge)
        return best

    def completed(self, Z: Array) -> Array:
        """Return the rows with each gap's conditional mean."""
        gaps = np.isnan(Z)
        centred = np.where(gaps, 0, Z - self.mean)
        shifts = self.solved(gaps, (centred @ self.precision)[:, None])[:, 0]
        return np.where(gaps, self.mean - shifts, Z)

    def solved(self, gaps: Array, pulls: Array) -> Array:
        """Return Λₘₘ⁻¹ pullsₘ at each row's gaps m, else 0. Both are (rows, any count, columns)."""
        out = np.zeros(pulls.shape)
        for rows, columns, block in self._by_count(gaps):
            out[rows, :, columns] = np.linalg.solve(block, pulls[rows, :, columns])
        return out

    def _stepped(self, Z: Array, ridge: float) -> "Gaussian":
        gaps, width = np.isnan(Z), Z.shape[1]
        centred, doubt = np.where(gaps, 0, Z - self.mean), np.zeros(width**2)
        pulls = centred @ self.precision
        for rows, columns, block in self._by_count(gaps):
            covariance = np.linalg.inv(block)
            centred[rows, columns] = -np.einsum("rij,rj->ri", covariance, pulls[rows, columns])
            places = width * columns[:, :, None] + columns[:, None]
            doubt += np.bincount(places.ravel(), covariance.ravel(), width**2)
        shift = centred.mean(axis=0)
        centred -= shift
        covariance = (centred.T @ centred + doubt.reshape(width, width)) / len(Z)
        return Gaussian(self.mean + shift, np.linalg.inv(covariance + ridge * np.eye(width)))

    def _by_count(self, gaps: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield rows with equally many gaps, as a column, with those gaps and their Λₘₘ."""
        counts = gaps.sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for part in blocks(len(alike), _BLOCK_ENTRIES // count**2):
                columns = np.nonzero(gaps[alike[part]])[1].reshape(-1, count)
                block = self.precision[columns[:, :, None], columns[:, None]]
                yield alike[part, None], columns, block
