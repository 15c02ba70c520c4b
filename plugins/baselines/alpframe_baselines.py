"""Extender plugins: two baselines that tune themselves, in O(N³) time.

Both keep only arrays once fitted, so that their models can be saved.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist, pdist
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.utils.validation import check_is_fitted, validate_data


class _GaussianSum(RegressorMixin, BaseEstimator):
    """The target's mean plus a weighted Gaussian on each training row."""

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=float, y_numeric=True, ensure_min_samples=2)
        self.centres_, self.offset_ = X.copy(), y.mean()
        distances = pdist(X)
        typical = np.median(distances[distances > 0]) if distances.any() else 1.0
        self.length_scale_, self.weights_ = self._solve(X, y - self.offset_, typical)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=float, reset=False)
        return self.offset_ + _gaussians(X, self.centres_, self.length_scale_) @ self.weights_

    def _solve(self, X: np.ndarray, y: np.ndarray, typical: float) -> tuple[Any, np.ndarray]:
        """Return the length scale and the weights, given the median distance."""
        raise NotImplementedError


class TunedKernelRidge(_GaussianSum):
    """Kernel ridge regression, with its scale and penalty chosen by exact leave-one-out.

    Parameters
    ----------
    scales : sequence of float
        Length scales to try, as multiples of the median distance.
    alphas : sequence of float
        Penalties to try.
    """

    def __init__(
        self,
        *,
        scales: Sequence[float] = (0.125, 0.25, 0.5, 1.0, 2.0),
        alphas: Sequence[float] = (1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0),
    ) -> None:
        self.scales = scales
        self.alphas = alphas

    def _solve(self, X: np.ndarray, y: np.ndarray, typical: float) -> tuple[float, np.ndarray]:
        trials = []
        for scale in typical * np.asarray(self.scales):
            eigenvalues, vectors = np.linalg.eigh(_gaussians(X, X, scale))
            for alpha in self.alphas:
                inverse = 1 / (eigenvalues + alpha)
                weights = vectors @ (inverse * (y @ vectors))
                # Row i's leave-one-out residual is its weight over (K + αI)⁻¹ at (i, i).
                residuals = weights / (vectors**2 @ inverse)
                trials.append((np.sqrt(np.mean(residuals**2)), alpha, scale, weights))
        self.loocv_rmse_, self.alpha_, scale, weights = min(trials, key=lambda trial: trial[0])
        return scale, weights


class GaussianProcess(_GaussianSum):
    """A Gaussian process's mean, with scale and noise chosen by marginal likelihood.

    Parameters
    ----------
    per_feature : bool
        Learn a length scale for each feature, which finds the irrelevant ones but is slower.
    """

    def __init__(self, *, per_feature: bool = False) -> None:
        self.per_feature = per_feature

    def _solve(self, X: np.ndarray, y: np.ndarray, typical: float) -> tuple[Any, np.ndarray]:
        signal = ConstantKernel() * RBF(np.ones(X.shape[1]) if self.per_feature else 1.0)
        size = y.std() or 1.0
        process = GaussianProcessRegressor(signal + WhiteKernel(0.1)).fit(X / typical, y / size)
        amplitude, shape = process.kernel_.k1.k1, process.kernel_.k1.k2
        return typical * shape.length_scale, size * amplitude.constant_value * process.alpha_


def _gaussians(X: np.ndarray, centres: np.ndarray, scale: Any) -> np.ndarray:
    return np.exp(-cdist(X / scale, centres / scale, "sqeuclidean") / 2)
