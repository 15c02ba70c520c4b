import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from alpframe import AdaptiveLaplacianPyramid, LaplacianPyramid, create
from alpframe.extenders.ladder import has_passed_minimum
from tests import plain


@pytest.fixture(params=["lp", "alp", "nystrom", "nn", "cvlp"])
def extender(request):
    return create("extender", request.param)


@pytest.mark.slow
@pytest.mark.parametrize("n_features", [2, 40])
@pytest.mark.parametrize(("scale", "shift"), [(1e6, 0), (1e-6, 0), (1, 1e6), (1e100, 0)])
def test_the_units_of_x_do_not_matter(extender, n_features, scale, shift):
    X, y, queries = plain.noisy_wave(150, n_features)
    expected = extender.fit(X, y).predict(queries)
    moved = extender.fit(X * scale + shift, y).predict(queries * scale + shift)
    assert_allclose(moved, expected, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e6), (-3e-200, 0), (7e200, 0)])
def test_predictions_follow_the_units_of_y(extender, scale, offset):
    X, y, queries = plain.noisy_wave(150, 2)
    expected = extender.fit(X, y).predict(queries)
    moved = extender.fit(X, y * scale + offset).predict(queries)
    assert_allclose((moved - offset) / scale, expected, atol=1e-6)


def test_a_constant_target_comes_back_exactly(extender):
    X, _, queries = plain.noisy_wave(50, 2)
    assert_array_equal(extender.fit(X, np.full(50, 0.1)).predict(queries), 0.1)


@pytest.mark.parametrize("n_features", [2, 40])
def test_duplicates_and_far_queries_stay_finite(extender, n_features):
    X, y, queries = plain.noisy_wave(60, n_features)
    extender.fit(np.vstack([X, X, X]), np.concatenate([y, y, y + 1]))
    for distance in (0, 1e3, 1e30, 1e300):
        assert np.isfinite(extender.predict(queries + distance)).all()


def test_identical_rows_give_their_mean():
    for model in (LaplacianPyramid(), AdaptiveLaplacianPyramid()):
        assert model.fit(np.ones((4, 2)), [1, 2, 3, 6]).predict([[0, 5]]) == pytest.approx(3)


def test_a_far_query_takes_the_value_of_its_nearest_point():
    model = LaplacianPyramid(max_levels=1).fit([[0], [1], [2]], [5, 6, 9])
    assert_allclose(model.predict([[-1e5], [1e5]]), [5, 9])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("sigma0", ["auto", 2.0**15])
def test_alp_looks_past_the_flat_start_of_its_curve(seed, sigma0):
    rng = np.random.default_rng(seed)
    X, grid = rng.uniform(size=(400, 1)), np.linspace(0, 1, 1000)[:, None]
    y = np.sin(8 * np.pi * X[:, 0]) + rng.normal(0, 0.05, 400)
    model = AdaptiveLaplacianPyramid(sigma0=sigma0).fit(X, y)
    assert plain.rmse(model.predict(grid), np.sin(8 * np.pi * grid[:, 0])) < 0.06


def test_alp_looks_past_the_early_rise_on_few_rows():
    X = np.linspace(0, 10 * np.pi, 60)[:, None]
    model = AdaptiveLaplacianPyramid().fit(X, np.sin(X[:, 0]))
    assert model.score(X + 0.2, np.sin(X[:, 0] + 0.2)) > 0.8


@pytest.mark.parametrize(
    ("curve", "has_passed"),
    [([1, 0.5, 0.6, 0.7], True), ([1, 0.5, 0.9, 0.7], False), ([1, 0.5, 0.51, 0.52], False)],
)
def test_the_ladder_ends_only_on_a_clear_and_continuing_rise(curve, has_passed):
    assert has_passed_minimum(np.array(curve)[:, None], 2, 0.5, 1000) == has_passed


def test_the_cap_on_levels_is_announced():
    X, y, _ = plain.noisy_wave(30, 2)
    with pytest.warns(ConvergenceWarning, match="Raise mu"):
        AdaptiveLaplacianPyramid(mu=1.001).fit(X, y)


def test_the_model_does_not_share_the_callers_arrays(extender):
    X, y, queries = plain.noisy_wave(50, 2)
    expected = extender.fit(X.copy(), y.copy()).predict(queries)
    extender.fit(X, y)
    X[:], y[:] = 0, 0
    assert_array_equal(extender.predict(queries), expected)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[0], [np.nan]], [0, 1], "NaN"),
        ([[0], [np.inf]], [0, 1], "infinity"),
        ([[0], [1]], [0, np.nan], "NaN"),
        ([[0], [1]], [0, None], "NaN"),
        ([[0], [1]], ["a", "b"], "must hold numbers"),
        ([[0]], [0], "1 sample"),
        ([[0], [1]], [0, 1, 2], "inconsistent numbers of samples"),
        ([[0], [1e200]], [0, 1], "Rescale X"),
    ],
)
def test_bad_data_is_refused_and_leaves_no_model(extender, X, y, message):
    extender.fit([[0], [1], [2]], [0, 1, 2])
    with pytest.raises(ValueError, match=message):
        extender.fit(X, y)
    with pytest.raises(NotFittedError):
        extender.predict([[0]])


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("alp", {"mu": 1}, "mu must be a number above 1"),
        ("alp", {"sigma0": "automatic"}, "sigma0 must be 'auto' or a number above 0"),
        ("alp", {"diagonal": "exlude"}, "Did you mean 'exclude'"),
        ("alp", {"kernel": "gausian"}, "Did you mean 'gaussian'"),
        ("alp", {"kernel": 3}, "instance of alpframe.Kernel"),
        ("lp", {"max_levels": 2.5}, "whole number"),
        ("lp", {"tol": np.nan}, "tol must be"),
        ("nn", {"n_jobs": 0}, "n_jobs cannot be 0"),
        ("nystrom", {"n_components": 0}, "n_components must be"),
    ],
)
def test_bad_parameters_are_named(name, params, message):
    with pytest.raises(ValueError, match=message):
        create("extender", name, **params).fit([[0], [1]], [0, 1])
