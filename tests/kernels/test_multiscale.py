import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, LaplacianPyramid, MultiscaleKernel
from alpframe.geometry import k_means_tree
from alpframe.geometry.pca_tree import build_pca_tree, cut_at
from alpframe.kernels.k_means_tree_sums import layer_totals, sum_layers
from alpframe.kernels.operator import with_ones
from experiments import reference_sets
from experiments.bench.problems import noisy_tree, swiss_roll
from tests import plain


@pytest.mark.parametrize("n_features", [1, 3, 40])
@pytest.mark.parametrize("diagonal", ["exclude", "paper"])
def test_without_merging_it_matches_the_equations(n_features, diagonal):
    X, y, queries = plain.noisy_wave(500, n_features)
    X[0] += 30
    X[1:90] = X[90]
    queries[0] -= 50
    kernel = MultiscaleKernel(cell_size=0)
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=6, diagonal=diagonal).fit(X, y)
    curve, stages = plain.pyramid(X, y, queries, 6, 2, len(model.sigmas_), diagonal)
    assert_allclose(model.loocv_curve_, curve, atol=1e-8)
    assert_allclose(model.predict(queries), stages[model.n_levels_ - 1], atol=1e-8)


@pytest.mark.parametrize("radius", [0, 0.1, 1, 100])
def test_nodes_hold_their_points_within_the_radius(radius):
    X = np.random.default_rng(0).standard_cauchy((1000, 4))
    tree = build_pca_tree(X)
    nodes = cut_at(tree, radius)
    assert_allclose(tree.rows, X[tree.order])
    squared = np.sum((tree.rows - nodes.centres[nodes.of_row]) ** 2, axis=1)
    assert squared.max() <= radius**2
    assert_allclose(np.bincount(nodes.of_row, squared) / np.diff(nodes.starts), nodes.variances)


@pytest.mark.slow
@pytest.mark.parametrize("n_features", [3, 100])
def test_the_error_is_that_of_the_exact_kernel_in_any_ambient_dimension(n_features):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n_features, 3)))[0].T
    (X, y, _), (queries, _, truth) = swiss_roll(4000), swiss_roll(1000, seed=1)
    exact = AdaptiveLaplacianPyramid().fit(X, y).predict(queries)
    merged = AdaptiveLaplacianPyramid(kernel="multiscale").fit(X @ rotation, y)
    assert plain.rmse(merged.predict(queries @ rotation), truth) < 1.05 * plain.rmse(exact, truth)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["CASP", "solar", "digits"])
def test_real_data_is_within_five_percent_of_exact(name, real_data):
    if name == "digits":
        problem = reference_sets.standardised(*load_digits(return_X_y=True))
    else:
        real_data(reference_sets.FILES[name])
        problem = reference_sets.load(name)
    exact, merged = (
        problem.rmse(AdaptiveLaplacianPyramid(kernel=k).fit(*problem[:2]).predict(problem.X_test))
        for k in ("gaussian", "multiscale")
    )
    assert merged == pytest.approx(exact, rel=0.05)


def test_a_points_own_target_never_reaches_its_first_average():
    X = plain.noisy_wave(300, 2)[0]
    spike = np.eye(300)[7] * 1e6
    kernel = MultiscaleKernel(cell_size=1)
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=0.5, max_levels=1).fit(X, spike)
    assert model.loocv_curve_[0] >= 1e6 / np.sqrt(300)


def test_a_prediction_does_not_depend_on_the_other_queries():
    X, y, queries = plain.noisy_wave(2000, 2)
    queries[:3] += np.array([[5], [1e4], [1e300]])
    model = LaplacianPyramid(kernel="multiscale").fit(X, y)
    alone = [model.predict([row])[0] for row in queries]
    assert np.isfinite(alone).all()
    assert_allclose(model.predict(queries), alone, atol=1e-10)
    assert plain.rmse(model.predict(X), y) < 0.01


@pytest.fixture
def deep_layers(monkeypatch):
    """A tree of rows with copies and a wild one, under two layers of clusters."""
    monkeypatch.setattr(k_means_tree, "_TOP_CLUSTERS", 4)
    monkeypatch.setattr(k_means_tree, "_BRANCHING", 4)
    X = noisy_tree(700)[0]
    X[1:40], X[50, 0] = X[0], 1e12
    tree = build_pca_tree(X)
    return tree.rows, k_means_tree.build_layers(tree)


@pytest.mark.slow
@pytest.mark.parametrize("is_own", [True, False])
def test_with_every_cluster_open_the_layers_match_the_equations(deep_layers, is_own):
    X, built = deep_layers
    rows, values = X if is_own else noisy_tree(50, seed=1)[0], with_ones(X[:, 1:3])
    squared = cdist(rows, X, "sqeuclidean")
    if is_own:
        np.fill_diagonal(squared, np.inf)
    totals, is_tame = layer_totals(built, values), rows[:, 0] < 1e6
    sums = sum_layers(built, totals, 1 / 25, 1000, rows, values if is_own else None)
    expected = plain.normalised(squared, 5) @ values
    assert len(built) == 3
    assert_allclose((sums[:, :3] / sums[:, 2:3])[is_tame], expected[is_tame], atol=1e-9)
    assert_allclose(sums[:, 2] * sums[:, 3], np.exp(-squared / 25).sum(axis=1))


def test_closed_clusters_count_every_other_row_once(deep_layers):
    X, built = deep_layers
    values = with_ones(X[:, 1:3])
    sums = sum_layers(built, layer_totals(built, values), 1e-300, 2, X, values)
    assert_allclose(sums[:, :3], values.sum(axis=0) - values)


@pytest.mark.slow
def test_rows_that_fill_many_dimensions_get_the_exact_kernels_error_through_the_k_means_tree():
    (X, y), (queries, truth) = noisy_tree(4000), noisy_tree(500, seed=1)
    queries[0] = 1e300
    exact = AdaptiveLaplacianPyramid().fit(X, y).predict(queries)
    model = AdaptiveLaplacianPyramid(kernel=MultiscaleKernel(cell_size=0.6)).fit(X, y)
    predicted = model.predict(queries)
    assert "k-means tree" in model.points_._built
    assert plain.rmse(predicted[1:], truth[1:]) < 1.03 * plain.rmse(exact[1:], truth[1:])
    assert np.isfinite(predicted[0])
    assert_allclose([model.predict([row])[0] for row in queries[1:9]], predicted[1:9], atol=1e-10)
    backwards = model.fit(np.insert(X, 3, 0.7, axis=1)[::-1], y[::-1])
    assert_allclose(backwards.predict(np.insert(queries, 3, 0.7, axis=1))[1:], predicted[1:])


@pytest.mark.slow
def test_a_wide_embedding_of_many_rows_agrees_with_the_dense_one():
    X = swiss_roll(5200)[0]
    dense, thin = (DiffusionMap(kernel=k).fit(X) for k in ("gaussian", "multiscale"))
    assert_allclose(thin.eigenvalues_, dense.eigenvalues_, atol=1e-6)
    assert_allclose(thin.transform(X[:50]), dense.embedding_[:50], atol=1e-4)
