"""An embedder plugin that keeps UMAP's map and not UMAP, so that the model saves without pickle."""

from typing import Any

import numpy as np

from alpframe import Embedder


class Umap(Embedder):
    """UMAP: a map with islands, on which ``mode`` places new rows.

    Parameters
    ----------
    n_neighbors, min_dist, n_components
        As in umap-learn.
    extender : str or regressor
    random_state : int
    """

    def __init__(
        self,
        *,
        n_neighbors: int = 15,
        min_dist: float = 0.1,
        n_components: int = 2,
        extender: Any = "mode",
        random_state: int = 0,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.min_dist = min_dist
        self.n_components = n_components
        self.extender = extender
        self.random_state = random_state

    def embed(self, X: np.ndarray) -> np.ndarray:
        from umap import UMAP  # compiles for many seconds, which placing new rows is spared

        return UMAP(
            n_neighbors=self.n_neighbors,
            min_dist=self.min_dist,
            n_components=self.n_components,
            random_state=self.random_state,
            n_jobs=1,  # a seed allows no more
        ).fit_transform(X)
