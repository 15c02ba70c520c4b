"""A stop plugin: a class, so that it has a key, whose weights lie between 0 and 1."""

import numpy as np
from scipy.optimize import nnls
from sklearn.base import BaseEstimator


class Stack(BaseEstimator):
    """Mix the predictions after each level, in the shares with the least held-out error.

    Parameters
    ----------
    least_share : float
        Smaller shares are dropped, which saves levels at prediction.
    """

    def __init__(self, least_share: float = 0.01) -> None:
        self.least_share = least_share

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        # The last row asks for a sum of one. The error is homogeneous, so rescaling makes it exact.
        system = np.vstack([errors.T / (np.linalg.norm(errors) or 1), np.ones(len(errors))])
        shares = nnls(system, np.r_[np.zeros(errors.shape[1]), 1])[0]
        shares[shares < min(self.least_share, shares.max())] = 0
        # A level's step is part of its own prediction and of every finer one.
        return np.cumsum(shares[::-1])[::-1] / shares.sum()
