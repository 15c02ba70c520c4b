"""Spectral clustering, after Shi and Malik, "Normalized cuts and image segmentation" (2000)."""

from typing import Any

from scipy.spatial.distance import cdist
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans

from alpframe.embedders.diagnosis import Spectrum
from alpframe.embedders.spectral import Coordinates, SpectralEmbedder
from alpframe.geometry import Points
from alpframe.kernels import Kernel
from alpframe.registry import register
from alpframe.runtime.params import check_number
from alpframe.runtime.types import Array, Table


@register("embedder", "sc")
class SpectralClustering(ClusterMixin, SpectralEmbedder):
    """Shi and Malik's spectral clustering, which also labels new rows.

    k-means runs on the random walk's first ``n_clusters`` eigenvectors, less the constant one.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    kernel : Kernel or str
    sigma : float or {"adaptive", "median", "kernel_sum"}
        Bandwidth, as in :class:`DiffusionMap`.
    extender : regressor or str, optional
        Carries the coordinates to new rows. The default is Nyström's formula.
    random_state : int, optional
        Seed of k-means.
    n_jobs : int, optional
        Threads. By default as many as BLAS may use.

    Attributes
    ----------
    labels_ : array of shape (rows,)
    embedding_ : array of shape (rows, n_clusters - 1)
    eigenvalues_ : array
        Without the trivial one.
    cluster_centers_ : array
        In the embedding.
    sigma_ : float, or one per row for "adaptive"

    Examples
    --------
    >>> from sklearn.datasets import make_moons
    >>> from alpframe import SpectralClustering
    >>> X, _ = make_moons(200, noise=0.05, random_state=0)
    >>> len(set(SpectralClustering(n_clusters=2).fit(X).predict([[0, 1], [1, -0.5]])))
    2
    """

    # A sparser graph, of mostly mutual neighbours, has clearer gaps. From 20 to 30 and from 0.1 to
    # 0.5, the scores of ``experiments.sensitivity adaptive`` move by 0.015.
    _adaptive_neighbors, _one_sided = 20, 0.25

    def __init__(
        self,
        *,
        n_clusters: int = 3,
        kernel: Kernel | str | None = "gaussian",
        sigma: float | str = "adaptive",
        extender: Any = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.kernel = kernel
        self.sigma = sigma
        self.extender = extender
        self.random_state = random_state
        self.n_jobs = n_jobs

    def check_params(self) -> None:
        super().check_params()
        check_number("n_clusters", self.n_clusters, at_least=1, whole=True)

    def predict(self, X: Table) -> Array:
        """Return the cluster whose centre is nearest to each row's extended coordinates."""
        return self.clusters_at(self._transform(X))

    def clusters_at(self, coordinates: Array) -> Array:
        """Return the cluster of each place on the map."""
        return cdist(coordinates, self.cluster_centers_, "sqeuclidean").argmin(axis=1)

    def _embed(self, points: Points) -> tuple[Array, Points]:
        embedding, nodes = super()._embed(points)
        self.labels_ = self.clusters_at(embedding)
        return embedding, nodes

    def _pieces_expected(self) -> int:
        return self.n_clusters

    def _coordinates(self, spectrum: Spectrum, nodes: Points, counts: Array) -> Coordinates:
        if self.n_clusters > len(nodes):
            raise ValueError(
                f"n_clusters={self.n_clusters} exceeds the {len(nodes)} distinct rows. Lower it."
            )
        values, vectors = spectrum(max(1, self.n_clusters - 1))
        kmeans = KMeans(self.n_clusters, n_init=10, random_state=self.random_state)
        kmeans.fit(vectors, sample_weight=counts)
        self.cluster_centers_ = kmeans.cluster_centers_
        return Coordinates.of_eigenvectors(values, vectors)
