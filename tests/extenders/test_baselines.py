import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

from alpframe import NearestNeighborExtender, NystromExtender
from tests import plain


@pytest.mark.parametrize("n_features", [2, 20, 40])
def test_nn_agrees_with_scikit_learn(n_features):
    X, y, queries = plain.noisy_wave(60, n_features)
    model = NearestNeighborExtender().fit(X, y)
    for k in (1, 7):
        left_out = cross_val_predict(KNeighborsRegressor(k), X, y, cv=LeaveOneOut())
        assert model.loocv_curve_[k - 1] == pytest.approx(plain.rmse(left_out, y))
    assert model.n_neighbors_ == model.loocv_curve_.argmin() + 1
    expected = KNeighborsRegressor(model.n_neighbors_).fit(X, y).predict(queries)
    assert_allclose(model.predict(queries), expected)


def test_nn_searches_further_when_the_noise_is_high():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(2000, 1))
    assert NearestNeighborExtender().fit(X, X[:, 0] + rng.normal(size=2000)).n_neighbors_ > 50


def test_nn_refuses_more_neighbours_than_rows():
    with pytest.raises(ValueError, match="exceeds the 2 training rows"):
        NearestNeighborExtender(n_neighbors=3).fit([[0], [1]], [0, 1])


@pytest.mark.parametrize("n_rows", [100, 900])
def test_nystrom_is_geometric_harmonics(n_rows):
    X, y, queries = plain.noisy_wave(n_rows, 3)
    values, vectors = (part[..., -12:] for part in np.linalg.eigh(rbf_kernel(X, gamma=1 / 1.5**2)))
    extended = rbf_kernel(queries, X, gamma=1 / 1.5**2) @ vectors / values
    model = NystromExtender(sigma=1.5, n_components=12).fit(X, y)
    assert_allclose(model.predict(queries), y.mean() + extended @ vectors.T @ (y - y.mean()))


@pytest.mark.parametrize("n_components", [2, "auto"])
def test_nystrom_keeps_a_grids_repeated_eigenvalues_together(n_components):
    X = 0.1 * np.indices((12, 12)).reshape(2, -1).T
    y, queries = X.sum(axis=1) + np.random.default_rng(0).normal(0, 0.3, 144), X[::7] + 0.03
    model = NystromExtender(n_components=n_components)
    expected = model.fit(X, y).predict(queries)
    wider, wider_queries = (np.insert(rows, [0, 2], 0.3, axis=1) for rows in (X, queries))
    assert_allclose(model.fit(wider, y).predict(wider_queries), expected, atol=1e-8)


def test_nn_scores_a_sample_of_many_rows_against_them_all(monkeypatch):
    X, y, _ = plain.noisy_wave(1000, 2)
    everyone = NearestNeighborExtender(n_neighbors=20).fit(X, y).loocv_curve_
    monkeypatch.setattr("alpframe.extenders.nn._SCORED_ROWS", 900)
    sample = NearestNeighborExtender(n_neighbors=20).fit(X, y).loocv_curve_
    assert not np.array_equal(sample, everyone)
    assert_allclose(sample, everyone, rtol=0.1)


def test_nystrom_weighs_copies_as_the_full_kernel_does():
    X, y, queries = plain.noisy_wave(100, 3)
    X[:30] = X[30:36].repeat(5, axis=0)
    values, vectors = (part[..., -12:] for part in np.linalg.eigh(rbf_kernel(X, gamma=1)))
    extended = rbf_kernel(queries, X, gamma=1) @ vectors / values
    model = NystromExtender(sigma=1, n_components=12).fit(X, y)
    assert_allclose(model.predict(queries), y.mean() + extended @ vectors.T @ (y - y.mean()))


def test_nystrom_finds_its_own_scale():
    rng = np.random.default_rng(0)
    X, grid = rng.uniform(size=(400, 1)), np.linspace(0.02, 0.98, 200)[:, None]
    model = NystromExtender().fit(X, np.sin(8 * np.pi * X[:, 0]) + rng.normal(0, 0.05, 400))
    assert plain.rmse(model.predict(grid), np.sin(8 * np.pi * grid[:, 0])) < 0.03
