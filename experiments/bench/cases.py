"""The cases of the sections on few dimensions and on dense maps."""

from typing import Any

import numpy as np

from experiments.bench.measuring import Figures, timed
from experiments.bench.problems import Array, rmse, swiss_roll, wavy_plane, weather_like

_NEIGHBORS, _COORDINATES = 16, 5


def regression(model: Any, X: Array, y: Array, queries: Array, truth: Array) -> Figures:
    """Time a fit and a prediction."""
    return timed(lambda X, y: {"rmse": rmse(model.fit(X, y).predict(queries), truth)}, X, y)


def pyramid(library: str) -> Figures:
    """ALP on 10,000 × 3 with σ₀ = 10 and μ = 2, in each library's own terms."""
    if library == "datafold":
        from datafold.dynfold import LaplacianPyramidsInterpolator

        model = LaplacianPyramidsInterpolator(initial_epsilon=50, mu=4, auto_adaptive=True)
    else:
        from alpframe import AdaptiveLaplacianPyramid

        model = AdaptiveLaplacianPyramid(sigma0=10, mu=2)
    X, y, _ = wavy_plane(10_000)
    queries, truth, _ = wavy_plane(2000, seed=1)
    return regression(model, X, y, queries, truth)


def dense_map(library: str) -> Figures:
    """Five diffusion coordinates of 4,018 × 10,800, at one given bandwidth."""
    sigma = 130.0  # about the median distance
    if library == "datafold":
        from datafold.dynfold import DiffusionMaps
        from datafold.pcfold import GaussianKernel

        model = DiffusionMaps(GaussianKernel(epsilon=sigma**2), n_eigenpairs=_COORDINATES + 1)
    else:
        from alpframe import DiffusionMap

        model = DiffusionMap(sigma=sigma, n_components=_COORDINATES)

    def work(X: Array) -> Figures:
        return {"eigenvalue": float(model.fit(X).eigenvalues_[-_COORDINATES])}

    return timed(work, weather_like(4018, 10_800))


def sparse_map(library: str, n_rows: str) -> Figures:
    """Five coordinates of a Swiss roll, from 16 neighbours."""
    if library == "pydiffmap":
        from pydiffmap.diffusion_map import DiffusionMap as PeerMap

        model = PeerMap.from_sklearn(
            alpha=1,
            k=_NEIGHBORS,
            epsilon=100.0,
            n_evecs=_COORDINATES,
            neighbor_params={"n_jobs": -1},
        )
    elif library == "scikit-learn":
        from sklearn.manifold import SpectralEmbedding

        model = SpectralEmbedding(_COORDINATES, n_neighbors=_NEIGHBORS, random_state=0, n_jobs=-1)
    else:
        from alpframe import DiffusionMap, KnnKernel, SpectralClustering

        kernel = KnnKernel(n_neighbors=_NEIGHBORS)
        model = (
            SpectralClustering(kernel=kernel, n_clusters=_COORDINATES + 1)
            if library == "alpframe-sc"
            else DiffusionMap(kernel=kernel, n_components=_COORDINATES)
        )

    def work(X: Array) -> Figures:
        from scipy.stats import spearmanr

        first = model.fit_transform(X)[:2000, 0]
        return {"unrolled": abs(spearmanr(first, np.hypot(X[:2000, 0], X[:2000, 2]))[0])}

    return timed(work, swiss_roll(int(n_rows))[0])


def roll(kernel: str, n_rows: str) -> Figures:
    """ALP on a Swiss roll, judged at 5,000 new points against the clean target."""
    from alpframe import AdaptiveLaplacianPyramid

    X, y, _ = swiss_roll(int(n_rows))
    queries, _, truth = swiss_roll(5000, seed=1)
    return regression(AdaptiveLaplacianPyramid(kernel=kernel), X, y, queries, truth)


def tree_query(n_rows: str) -> Figures:
    """SciPy's search for 30 neighbours of each point, on all cores, without building the tree."""
    from scipy.spatial import KDTree

    X = swiss_roll(int(n_rows))[0]
    tree = KDTree(X)
    return timed(lambda rows: {"rows": len(tree.query(rows, 30, workers=-1)[0])}, X)


def real(kernel: str, name: str) -> Figures:
    """ALP on a whole real data set; "CASP-all" trains on the test rows too."""
    from sklearn.datasets import load_digits

    from alpframe import AdaptiveLaplacianPyramid
    from experiments.reference_sets import load, standardised

    if name == "digits":
        X, y, queries, truth = standardised(*load_digits(return_X_y=True))
    else:
        X, y, queries, truth = load(name.removesuffix("-all"), most_rows=None)
    if name.endswith("-all"):
        X, y = np.vstack([X, queries]), np.concatenate([y, truth])
    return regression(AdaptiveLaplacianPyramid(kernel=kernel), X, y, queries, truth)
