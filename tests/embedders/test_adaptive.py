import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

from alpframe import DiffusionMap, KnnKernel, SpectralClustering
from alpframe.embedders import spectral
from tests import plain

CENTRES = [[0, 0], [6, 0], [0, 6]]


def participation_ratios(coordinates):
    return (coordinates**2).sum(axis=0) ** 2 / (coordinates**4).sum(axis=0)


def choices(squared, profile_rows=None):
    """The manual's weights for 20 neighbours, each row's scales taken from ``profile_rows``."""
    ordered = np.sort(squared if profile_rows is None else profile_rows, axis=1)
    reach = ordered[:, 19:20]
    rho = (ordered[:, 9:10] / reach) ** np.log2(10)

    def weights(u):
        beyond = np.maximum(u - rho, 0)
        window = np.minimum(5 * u / rho, 1) * np.maximum(1 - beyond / (1 - rho), 0)
        return window * np.exp(-3 * beyond)

    return weights(squared / reach) / weights(ordered / reach).sum(axis=1, keepdims=True)


def joined(out, back):
    return 0.4 * (out + back) + np.sqrt(out * back)


@pytest.mark.parametrize("alpha", [0, 1])
def test_the_graph_and_its_nystrom_formula_are_those_of_the_manual(alpha):
    rng = np.random.default_rng(0)
    X, queries = rng.uniform(size=(300, 2)), rng.uniform(size=(30, 2))
    among, across = cdist(X, X, "sqeuclidean"), cdist(queries, X, "sqeuclidean")
    W = joined(choices(among), choices(among).T)
    model = DiffusionMap(sigma="adaptive", n_components=3, alpha=alpha)
    model.set_params(kernel=KnnKernel(n_neighbors=20)).fit(X)
    values, vectors = model.eigenvalues_, model.embedding_
    assert_allclose(plain.markov(W, alpha)[0] @ vectors, vectors * values, atol=1e-4)
    rows = joined(choices(across), choices(across.T, among).T) / W.sum(axis=1) ** alpha
    expected = rows @ vectors / rows.sum(axis=1, keepdims=True) / values
    assert np.median(np.abs(model.transform(queries) - expected)) < 1e-5
    assert_allclose(model.transform(queries), expected, atol=0.02)


@pytest.mark.parametrize("kernel", ["gaussian", "knn"])
@pytest.mark.parametrize("size", [1, 3, 8])
@pytest.mark.parametrize("spread", [0, 1e-3])
def test_far_clumps_do_not_take_a_cluster(kernel, size, spread):
    X, truth = make_blobs(600, centers=CENTRES, random_state=1)
    odd = np.repeat([[15, 15], [-20, 3], [3, -1e4]], size, axis=0)
    odd = odd + spread * np.random.default_rng(0).normal(size=odd.shape)
    with warnings.catch_warnings(action="error"):
        labels = SpectralClustering(kernel=kernel).fit_predict(np.vstack([X, odd]))
    assert adjusted_rand_score(truth, labels[:600]) > 0.95


def test_near_copies_in_noisy_high_dimension_carry_no_coordinate():
    rng = np.random.default_rng(0)
    X, truth = make_blobs(600, centers=0.6 * rng.normal(size=(4, 60)), random_state=0)
    copies = X[np.repeat(np.arange(8), np.arange(1, 9))]
    X = np.vstack([X, copies + 1e-3 * rng.normal(size=copies.shape)])
    assert adjusted_rand_score(truth, SpectralClustering(n_clusters=4).fit_predict(X)[:600]) > 0.9
    assert (
        participation_ratios(DiffusionMap(sigma="adaptive", n_components=10).fit_transform(X)).min()
        >= 10
    )


@pytest.mark.parametrize("extender", [None, "alp"])
def test_two_odd_cells_among_sixty_leave_clusters_of_real_size(extender):
    counts = np.zeros((60, 30))
    counts[:, :14] = np.random.default_rng(0).poisson(2, (60, 14))
    counts[0, 14:22] = counts[1, 22:] = 9
    model = SpectralClustering(extender=extender).fit(scale(counts))
    assert np.bincount(model.labels_).min() >= 5
    assert_array_equal(model.predict(scale(counts)), model.labels_)


@pytest.mark.parametrize("sizes", [(3, 3), (5, 5, 5), (10, 10, 10, 10), (200, 200, 14)])
def test_small_clusters_that_stand_apart_are_still_found(sizes):
    centres = [[30 * i, 30 * (i % 2)] for i in range(len(sizes))]
    X, truth = make_blobs(list(sizes), centers=centres, random_state=0)
    assert adjusted_rand_score(truth, SpectralClustering(n_clusters=len(sizes)).fit_predict(X)) == 1


@pytest.mark.parametrize(("load", "least"), [(load_digits, 0.65), (load_wine, 0.8)])
def test_standardised_real_data_cluster_by_their_classes(load, least):
    X, truth = load(return_X_y=True)
    labels = SpectralClustering(n_clusters=truth.max() + 1).fit_predict(scale(X))
    assert adjusted_rand_score(truth, labels) > least


@pytest.mark.parametrize("sigma", ["median", "adaptive"])
def test_the_extension_does_not_jump_beside_training_rows(sigma):
    X = np.random.default_rng(0).normal(size=(500, 50)) * np.r_[3, 2, np.ones(48)]
    model = DiffusionMap(kernel="knn", sigma=sigma, n_components=2).fit(X)
    for step in (1e-9, 1e-4):
        shift = np.abs(model.transform(X + step) - model.embedding_).max()
        assert shift < 10 * step * model.embedding_.std()


def test_ties_do_not_depend_on_the_search_that_a_constant_column_brings():
    rng = np.random.default_rng(0)
    X, new = (1.0 * (rng.random((n_rows, 12)) < 0.25) for n_rows in (300, 50))
    model = DiffusionMap(sigma="adaptive", n_components=3)
    plain_rows = model.fit(X).transform(np.vstack([X, new]))
    X, new = (np.insert(rows, [0, 2], [1e6 / 3, 0], axis=1) for rows in (X, new))
    assert_allclose(model.fit(X).transform(np.vstack([X, new])), plain_rows, atol=1e-6)


def test_rows_that_are_all_equally_far_apart_get_finite_coordinates():
    model = DiffusionMap(sigma="adaptive", n_components=2).fit(np.eye(40))
    assert np.isfinite(model.transform(np.vstack([np.eye(40), np.zeros(40)]))).all()


def test_the_remedies_for_outliers_work_and_are_offered_only_while_unused():
    X = np.random.default_rng(0).normal(size=(400, 3))
    X[7, 0] = 10
    with pytest.warns(UserWarning, match="training row 7 .*sigma='adaptive'.*data.clip=4"):
        DiffusionMap(n_components=2).fit(X)
    with warnings.catch_warnings(action="error"):
        DiffusionMap(n_components=2, sigma="adaptive").fit(X)
        DiffusionMap(n_components=2).fit(X.clip(-4, 4))
    with pytest.warns(UserWarning, match="sit on fewer") as caught:
        DiffusionMap(n_components=2, sigma=0.4).fit(X.clip(-4, 4))
    assert "clip" not in str(caught[0].message)


def test_a_longer_table_loses_neighbours_one_at_a_time(monkeypatch):
    monkeypatch.setattr(spectral, "_MOST_EDGES", 6000)
    X, model = make_blobs(500, centers=1, random_state=0)[0], DiffusionMap(sigma="adaptive", t=99)
    counts = [model.fit(X[:n_rows]).n_neighbors_ for n_rows in (150, 200, 201, 300, 400, 500)]
    assert counts == [30, 30, 29, 20, 15, 15]


@pytest.mark.filterwarnings("ignore:The graph is disconnected")
@pytest.mark.parametrize(("size", "is_joined"), [(20, False), (13, True)])
def test_a_long_table_with_tight_groups_gets_its_neighbours_back(monkeypatch, size, is_joined):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(1500, 3))
    X[: 3 * size] = np.repeat(1.3 * np.eye(3), size, axis=0) + rng.normal(0, 0.02, (3 * size, 3))
    monkeypatch.setattr(spectral, "_MOST_EDGES", 15 * len(X))
    narrow, wide, usual = (
        DiffusionMap(sigma="adaptive", n_components=3, kernel=kernel).fit(X)
        for kernel in (KnnKernel(n_neighbors=15), KnnKernel(n_neighbors=30), "gaussian")
    )
    assert (narrow.n_neighbors_, narrow.pieces_.max() == 0) == (15, is_joined)
    assert usual.n_neighbors_ == 30
    assert_allclose(usual.embedding_, wide.embedding_, atol=1e-5)


def test_the_remedy_for_pieces_joins_them():
    X = make_blobs([60, 25], centers=[[0, 0], [40, 0]], random_state=0)[0]
    with pytest.warns(UserWarning, match="2 pieces.*n_neighbors=60") as caught:
        DiffusionMap(sigma="adaptive", n_components=2).fit(X)
    assert "sigma" not in str(caught[0].message)
    with warnings.catch_warnings(action="error"):
        DiffusionMap(sigma="adaptive", n_components=2, kernel=KnnKernel(n_neighbors=60)).fit(X)
