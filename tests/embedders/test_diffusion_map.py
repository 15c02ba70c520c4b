import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.datasets import make_swiss_roll
from sklearn.neighbors import kneighbors_graph
from sklearn.svm import SVR

from alpframe import DiffusionMap, KnnKernel
from experiments import reference_sets
from tests import plain


def spectrum(weights, alpha):
    P, stationary = plain.markov(weights, alpha)
    root = np.sqrt(stationary)
    return np.linalg.eigvalsh(root[:, None] * P / root)[::-1][1:]


@pytest.mark.parametrize(("alpha", "t"), [(0, 1), (0.5, 3), (1, 1), (1, 2)])
@pytest.mark.parametrize("duplicates", [0, 5])
def test_distance_in_the_embedding_is_diffusion_distance(alpha, t, duplicates):
    X = plain.noisy_wave(60, 3)[0]
    X = np.vstack([X, X[:duplicates]])
    model = DiffusionMap(alpha=alpha, t=t, n_components=len(X) - 1).fit(X)
    assert model.sigma_ == pytest.approx(np.median(pdist(X)))
    P, stationary = plain.markov(plain.affinity(X, model.sigma_), alpha)
    expected = pdist(np.linalg.matrix_power(P, t) / np.sqrt(stationary))
    assert_allclose(pdist(model.embedding_), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("sigma", "delta", "t"), [("median", 0.1, 1), (0.5, 0.01, 2), (0.3, 0.3, 1)]
)
@pytest.mark.filterwarnings("ignore:.*eigenvectors sit")
def test_the_delta_rule_matches_a_full_decomposition(sigma, delta, t):
    X = plain.noisy_wave(800, 3)[0]
    model = DiffusionMap(sigma=sigma, delta=delta, t=t).fit(X)
    values = spectrum(plain.affinity(X, model.sigma_), 1)
    assert_allclose(model.eigenvalues_, values[values**t > delta * values[0] ** t], atol=1e-10)


@pytest.mark.parametrize("shape", ["roll", "ball"])
def test_the_sparse_spectrum_is_that_of_the_symmetrised_graph(shape):
    rng = np.random.default_rng(0)
    X = make_swiss_roll(1200, random_state=0)[0] if shape == "roll" else rng.normal(size=(1200, 8))
    model = DiffusionMap(kernel=KnnKernel(n_neighbors=10), sigma=3, n_components=5).fit(X)
    edges = kneighbors_graph(X, 10, include_self=True).toarray()
    values = spectrum(plain.affinity(X, 3) * np.maximum(edges, edges.T), 1)
    assert_allclose(model.eigenvalues_, values[:5], atol=1e-10)


@pytest.mark.parametrize("kernel", ["gaussian", KnnKernel(n_neighbors=9)])
@pytest.mark.parametrize("sigma", [0.006, 0.5])
def test_crowded_and_repeated_eigenvalues_are_all_found(kernel, sigma):
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    X = np.column_stack([np.cos(angles), np.sin(angles)])
    row = plain.affinity(X, sigma)[0]
    if kernel != "gaussian":
        row[5:-4] = 0
    values = np.sort(np.fft.fft(row).real / row.sum())[::-1]  # a circulant matrix
    model = DiffusionMap(kernel=kernel, sigma=sigma, n_components=6).fit(X)
    assert_allclose(model.eigenvalues_, values[1:7], atol=1e-10)


@pytest.mark.parametrize("kernel", ["gaussian", KnnKernel(n_neighbors=10)])
@pytest.mark.parametrize("sigma", ["median", "adaptive"])
@pytest.mark.parametrize("extender", [None, "nystrom"])
def test_nystrom_maps_training_rows_to_themselves(kernel, sigma, extender):
    X = plain.noisy_wave(200, 3)[0]
    X = np.vstack([X, X[:20]])
    model = DiffusionMap(kernel=kernel, sigma=sigma, n_components=4, extender=extender).fit(X)
    assert_allclose(model.transform(X), model.embedding_, atol=1e-9)
    assert_allclose(model.transform(X + 1e-12), model.embedding_, atol=1e-8)
    assert np.isfinite(model.transform(X[:3] + np.array([[1e3], [1e30], [1e300]]))).all()


@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
def test_row_order_changes_nothing(kernel):
    grid = np.mgrid[:20, :20].reshape(2, -1).T * 1.0  # ties and repeated eigenvalues everywhere
    order = np.random.default_rng(0).permutation(len(grid))
    model = DiffusionMap(kernel=kernel, n_components=4)
    assert_array_equal(model.fit_transform(grid)[order], model.fit_transform(grid[order]))


@pytest.mark.parametrize("extender", ["lp", "alp", "nn", SVR(epsilon=0.01)])
def test_any_extender_carries_the_coordinates(extender):
    X, _, queries = plain.noisy_wave(400, 3)
    exact = DiffusionMap(n_components=2).fit(X)
    extended = exact.with_extender(extender).transform(queries)
    assert plain.rmse(extended, exact.transform(queries)) < 0.15 * exact.embedding_.std()
    assert_allclose(
        DiffusionMap(n_components=2, extender=extender).fit(X).transform(queries), extended
    )
    assert exact.extender_ is None


@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
def test_a_disconnected_graph_is_reported_and_still_exact(kernel):
    X = plain.noisy_wave(30, 2)[0]
    X = np.vstack([X, X + 100, X - 100])
    with pytest.warns(UserWarning, match="3 pieces.*Raise sigma"):
        model = DiffusionMap(kernel=kernel, sigma=1, n_components=89).fit(X)
    P, stationary = plain.markov(plain.affinity(X, 1), 1)
    assert_allclose(pdist(model.embedding_), pdist(P / np.sqrt(stationary)), atol=1e-9)


def test_the_delta_rule_is_capped_on_a_graph():
    with pytest.warns(UserWarning, match="Set n_components"):
        model = DiffusionMap(kernel="knn").fit(make_swiss_roll(1000, random_state=0)[0])
    assert model.embedding_.shape == (1000, 24)


@pytest.mark.slow
def test_solar_outliers_are_reported_until_clipped(real_data):
    real_data(reference_sets.FILES["solar"])
    X = reference_sets.load("solar").X
    with pytest.warns(UserWarning, match="fewer than 10 rows.*data.clip"):
        DiffusionMap().fit(X)
    with warnings.catch_warnings(action="error"):
        model = DiffusionMap().fit(X.clip(-4, 4))
    assert_allclose(model.eigenvalues_, [0.3537, 0.0981, 0.0690], atol=5e-5)


@pytest.mark.parametrize(
    ("X", "params", "message"),
    [
        (np.ones((5, 2)), {}, "All rows of X are equal"),
        (np.eye(3), {"n_components": 3}, "at most 2"),
        (np.eye(3), {"alpha": 2}, "alpha must be"),
        (np.eye(3), {"extender": "apl"}, "Did you mean"),
    ],
)
def test_impossible_requests_are_explained(X, params, message):
    with pytest.raises(ValueError, match=message):
        DiffusionMap(**params).fit(X)
