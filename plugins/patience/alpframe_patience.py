"""A stop plugin: a class, so that it has a key, and says itself when the ladder ends."""

import numpy as np
from sklearn.base import BaseEstimator


class Patience(BaseEstimator):
    """Keep the best level so far, once several in a row have not beaten it.

    Parameters
    ----------
    levels : int
        How many may fail to, at least 1.
    """

    def __init__(self, levels: int = 3) -> None:
        self.levels = levels

    def check_params(self) -> None:
        if self.levels < 1:
            raise ValueError(f"levels must be at least 1, not {self.levels}.")

    def is_done(self, curve: np.ndarray) -> bool:
        return len(curve) - 1 - int(curve.argmin()) >= self.levels

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        curve = np.mean(errors**2, axis=1)
        # Another target may have kept the ladder going after this one was done.
        end = next((n for n in range(1, len(curve)) if self.is_done(curve[:n])), len(curve))
        return np.arange(len(curve)) <= curve[:end].argmin()
