"""A distance plugin: a class that gives all the distances between two blocks of rows."""

import numpy as np
from scipy.spatial.distance import cdist


class Hellinger:
    """The Hellinger distance between rows of counts or shares, from 0 to 1.

    Parameters
    ----------
    pseudocount : float
        Added to every entry, so that rare features count for less.
    """

    def __init__(self, pseudocount: float = 0.0) -> None:
        self.pseudocount = pseudocount

    def pairwise(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        return cdist(self._roots(A), self._roots(B)) / np.sqrt(2)

    def _roots(self, rows: np.ndarray) -> np.ndarray:
        counts = rows + self.pseudocount
        if (rows < 0).any() or not counts.any(axis=1).all():
            raise ValueError(
                "The Hellinger distance needs rows of counts or shares, none of them all zero. "
                "With the command, add data.standardize=false."
            )
        return np.sqrt(counts / counts.sum(axis=1, keepdims=True))
