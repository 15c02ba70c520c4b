import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from alpframe import AdaptiveLaplacianPyramid, KnnKernel, LaplacianPyramid
from tests import plain


def on_nearest(squared, k):
    return np.where(squared <= np.sort(squared, axis=1)[:, k - 1 : k], squared, np.inf)


@pytest.mark.parametrize("n_features", [3, 40])
def test_a_level_averages_the_k_nearest(n_features):
    X, y, queries = plain.noisy_wave(200, n_features)
    kernel = KnnKernel(n_neighbors=8)
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=0.3, max_levels=1).fit(X, y)
    others = cdist(X, X, "sqeuclidean") + np.diag(np.full(200, np.inf))
    left_out = plain.normalised(on_nearest(others, 8), 0.3) @ y
    assert model.loocv_curve_[0] == pytest.approx(plain.rmse(left_out, y), abs=1e-12)
    across = on_nearest(cdist(queries, X, "sqeuclidean"), 8)
    assert_allclose(model.predict(queries), plain.normalised(across, 0.3) @ y)


def test_lp_on_a_graph_interpolates():
    X, y, _ = plain.noisy_wave(200, 3)
    model = LaplacianPyramid(kernel=KnnKernel(n_neighbors=5), tol=1e-8).fit(X, y)
    assert_allclose(model.predict(X), y, atol=1e-6)


def test_duplicate_rows_do_not_leak_their_own_target():
    rng = np.random.default_rng(0)
    X, noise = np.repeat(rng.normal(size=(100, 5)), 6, axis=0), rng.normal(size=600)
    kernel = KnnKernel(n_neighbors=3, backend="exact")
    assert AdaptiveLaplacianPyramid(kernel=kernel).fit(X, noise).loocv_curve_.min() > noise.std()


@pytest.mark.slow
def test_pynndescent_gives_nearly_the_exact_model_despite_copies_and_an_offset():
    X, y, queries = plain.noisy_wave(1000, 30)
    X, y = np.vstack([X, X[:50].repeat(6, axis=0)]) + 1e6, np.r_[y, y[:50].repeat(6)]
    y[1000:] += np.random.default_rng(1).normal(0, 0.1, 300)
    exact, approximate = (
        AdaptiveLaplacianPyramid(kernel=KnnKernel(backend=backend)).fit(X, y)
        for backend in ("exact", "pynndescent")
    )
    assert_allclose(approximate.loocv_curve_, exact.loocv_curve_, rtol=0.01)
    assert_allclose(approximate.predict(queries + 1e6), exact.predict(queries + 1e6), atol=0.01)
