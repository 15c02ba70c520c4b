"""A smoother plugin. Its statistics depend on all rows' values, so folds validate it."""

import numpy as np
from sklearn.base import BaseEstimator


class Winsorized(BaseEstimator):
    """The weighted mean of the residuals, with the most extreme of them clipped.

    Parameters
    ----------
    share : float
        Of the rows, at each end; from 0 to below 0.5.
    """

    def __init__(self, share: float = 0.05) -> None:
        self.share = share

    def check_params(self) -> None:
        if not 0 <= self.share < 0.5:
            raise ValueError(f"share must be from 0 to below 0.5, not {self.share}.")

    def statistics(self, X: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.clip(values, *np.quantile(values, [self.share, 1 - self.share], axis=0))

    def estimate(self, means: np.ndarray, X: np.ndarray, sigma: float) -> np.ndarray:
        return means
