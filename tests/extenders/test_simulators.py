from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.datasets import make_friedman1
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.linear_model import LinearRegression

import alpframe
from alpframe import ConformalExtender, CrossValidatedPyramid, GaussianProcessExtender
from alpframe.extenders.metric.squared_exponential import Search, covariance_at
from alpframe.extenders.strays import find_strays
from alpframe.runtime.errors import CoverageError

NEW = np.random.default_rng(1).uniform(size=(1000, 3))


def smooth(X):
    return 3 + np.sin(5 * X[:, 0]) + X[:, 1] * np.exp(X[:, 2])


def design(n_rows, noise=0.0):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(n_rows, 3))
    return X, smooth(X) + rng.normal(0, noise, n_rows)


def error(model):
    return np.sqrt(np.mean((model.predict(NEW) - smooth(NEW)) ** 2))


def test_the_kernel_and_its_likelihood_are_those_of_the_equations():
    X, y = design(12, 0.1)
    parameters = np.array([0.3, -0.2, 0.5, 1.0, -1.0, 0.0, -3.0])
    shares, squares = 1 / (1 + np.exp(-parameters[3:6])), (X[:, None] - X) ** 2
    plain = np.prod(1 - shares + shares * np.exp(-np.exp(2 * parameters[:3]) * squares), axis=2)
    assert_allclose(covariance_at(parameters, 12)(X, X), plain, rtol=1e-13)
    search = Search(X, np.c_[y, y**2])
    numerical = approx_fprime(parameters, lambda at: search.loss(at)[0], 1e-7)
    assert_allclose(search.loss(parameters)[1], numerical, atol=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_rows", [16, 60])
def test_cvlp_is_as_good_as_a_textbook_process(n_rows):
    kernel = ConstantKernel() * RBF(np.ones(3)) + WhiteKernel(1e-6, (1e-10, 1))
    peer = GaussianProcessRegressor(kernel, normalize_y=True).fit(*design(n_rows))
    model = CrossValidatedPyramid().fit(*design(n_rows))
    assert error(model) < 1.3 * error(peer)
    assert model.shares_["squared_exponential"] > 0.5


@pytest.mark.slow
def test_the_process_goes_down_to_no_noise_even_with_copies_of_rows():
    X, y = design(120)
    model = GaussianProcessExtender(smoothness="squared_exponential")
    assert error(model.fit(np.r_[X, X[:20]], np.r_[y, y[:20]])) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("n_rows", "n_features"), [(140, 12), (400, 36)])
def test_features_are_mixed_where_held_out_rows_favour_it(n_rows, n_features):
    X = np.random.default_rng(0).normal(size=(n_rows + 500, n_features))
    y = np.sin(X[:, :12].sum(axis=1) / 2)
    model = GaussianProcessExtender(smoothness="smooth").fit(X[:n_rows], y[:n_rows])
    assert model.score(X[n_rows:], y[n_rows:]) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cvlp", "conformal"])
@pytest.mark.parametrize(("n_levels", "fraction"), [(3, 1), (4, 2), (5, 5)])
def test_intervals_cover_between_the_levels_of_a_grid(name, n_levels, fraction):
    steps = np.array([*product(range(n_levels), repeat=3)])
    X = steps[steps.sum(axis=1) % fraction == 0] / (n_levels - 1)
    lower, upper = alpframe.create("extender", name).fit(X, smooth(X)).predict_interval(NEW)
    assert np.mean((lower <= smooth(NEW)) & (smooth(NEW) <= upper)) > 0.8


def test_rows_on_the_levels_of_integer_columns_are_not_widened():
    X = np.random.default_rng(0).integers(0, 4, (200, 3)) / 3
    model = ConformalExtender().fit(X[:150], smooth(X[:150]))
    with_grid, model.grid_ = model.predict_interval(X[150:]), None
    assert_array_equal(with_grid, model.predict_interval(X[150:]))


@pytest.mark.slow
@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_slipped_decimal_point_does_not_spoil_the_fit(factor):
    X, y = design(150, 0.05)
    clean = error(CrossValidatedPyramid().fit(X, y))
    y[17] *= factor
    with pytest.warns(UserWarning, match=r"leaves out the training rows \[17\]"):
        assert error(CrossValidatedPyramid().fit(X, y)) < 1.3 * clean


@pytest.mark.parametrize("seed", range(5))
def test_a_heavy_tail_has_no_strays(seed):
    signal, noise = np.random.default_rng(seed).normal(size=(2, 500))
    assert not find_strays(np.exp(1.5 * signal + noise), np.exp(1.5 * signal + 0.5)).any()


def test_quantiles_and_deviations_are_those_of_normal_noise():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(3000, 3))
    model = ConformalExtender(extender=LinearRegression()).fit(X, X[:, 0] + rng.normal(0, 2, 3000))
    (mean, deviation), shares = model.predict(NEW, return_std=True), [0.95, 0.25, 0.5, 0.05]
    quantiles = model.predict_quantiles(NEW, shares)
    assert deviation.mean() == pytest.approx(2, rel=0.06)
    assert_allclose((quantiles - mean[:, None]).mean(axis=0), 2 * norm.ppf(shares), atol=0.2)
    assert_allclose(quantiles[:, [3, 0]].T, model.predict_interval(NEW))
    with pytest.raises(CoverageError):
        model.predict_quantiles(NEW, [1e-5])
    with pytest.raises(ValueError, match="Each of quantiles must be a number above 0 and below 1"):
        model.predict_quantiles(NEW, [5, 95])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cvlp", "learned_metric"])
def test_importances_are_near_friedmans_total_effects(name):
    importances = alpframe.create("extender", name).fit(
        *make_friedman1(300, noise=1, random_state=0)
    )
    importances = importances.feature_importances_
    assert importances.sum() == pytest.approx(1)
    assert importances[:5].sum() > 0.95
    assert_allclose(importances[:5], [0.25, 0.25, 0.09, 0.33, 0.08], atol=0.1)
