import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_digits

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, LaplacianPyramid, MultiscaleKernel
from alpframe.geometry.tree import build_tree, cut
from experiments import reference_sets
from experiments.bench.problems import swiss_roll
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
def test_cells_hold_their_points_within_the_radius(radius):
    X = np.random.default_rng(0).standard_cauchy((1000, 4))
    tree = build_tree(X)
    cells = cut(tree, radius)
    assert_allclose(tree.rows, X[tree.order])
    squared = np.sum((tree.rows - cells.centres[cells.of_row]) ** 2, axis=1)
    assert squared.max() <= radius**2
    assert_allclose(np.bincount(cells.of_row, squared) / np.diff(cells.starts), cells.spreads)


@pytest.mark.parametrize("n_features", [3, 100])
def test_the_error_is_that_of_the_exact_kernel_in_any_ambient_dimension(n_features):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n_features, 3)))[0].T
    (X, y, _), (queries, _, truth) = swiss_roll(4000), swiss_roll(1000, seed=1)
    exact = AdaptiveLaplacianPyramid().fit(X, y).predict(queries)
    merged = AdaptiveLaplacianPyramid(kernel="multiscale").fit(X @ rotation, y)
    assert plain.rmse(merged.predict(queries @ rotation), truth) < 1.05 * plain.rmse(exact, truth)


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


def test_a_wide_embedding_of_many_rows_agrees_with_the_dense_one():
    X = swiss_roll(5200)[0]
    dense, thin = (DiffusionMap(kernel=k).fit(X) for k in ("gaussian", "multiscale"))
    assert_allclose(thin.eigenvalues_, dense.eigenvalues_, atol=1e-6)
    assert_allclose(thin.transform(X[:50]), dense.embedding_[:50], atol=1e-4)
