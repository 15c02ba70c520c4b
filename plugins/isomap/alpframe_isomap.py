"""An embedder plugin: it embeds the training rows, and any extender places the new ones."""

from typing import Any

import numpy as np
from sklearn.manifold import Isomap

from alpframe import Embedder


class IsomapEmbedder(Embedder):
    """Isomap: coordinates that keep the distances along the manifold.

    Parameters
    ----------
    n_neighbors : int
        Neighbours of each row in the graph whose shortest paths stand for those distances.
    n_components : int
    extender : str or regressor, optional
    """

    def __init__(
        self, *, n_neighbors: int = 10, n_components: int = 2, extender: Any = None
    ) -> None:
        self.n_neighbors = n_neighbors
        self.n_components = n_components
        self.extender = extender

    def embed(self, X: np.ndarray) -> np.ndarray:
        isomap = Isomap(n_neighbors=self.n_neighbors, n_components=self.n_components)
        return isomap.fit_transform(X)
