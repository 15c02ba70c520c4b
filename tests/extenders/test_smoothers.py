import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import KFold, LeaveOneOut

from alpframe import (
    AdaptiveLaplacianPyramid,
    AverageSmoother,
    GaussianKernel,
    LaplacianPyramid,
    LocalLinearSmoother,
)
from alpframe.extenders import level_pass, smoothed_pyramid
from tests import plain

X, Y, NEW = plain.noisy_wave(150, 3)


class Restated(BaseEstimator):
    def statistics(self, X, values):
        return values

    def estimate(self, means, X, sigma):
        return means


class Clipped(Restated):
    def statistics(self, X, values):
        return np.clip(values, *np.quantile(values, [0.1, 0.9], axis=0))


def least_squares(X, y, weights, query, sigma):
    weights = weights * plain.normalised(cdist([query], X, "sqeuclidean"), sigma)[0]
    roots = np.sqrt(weights)[:, None]
    return np.linalg.lstsq(roots * np.c_[np.ones(len(X)), X - query], roots * y)[0][0]


def refitted_rmse(model, splitter):
    errors = [
        Y[test] - clone(model).fit(X[train], Y[train]).predict(X[test])
        for train, test in splitter.split(X)
    ]
    return np.sqrt(np.mean(np.concatenate(errors) ** 2))


@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
@pytest.mark.parametrize("diagonal", ["exclude", "paper"])
def test_a_plugin_that_restates_the_average_gives_its_numbers(kernel, diagonal):
    built_in = AdaptiveLaplacianPyramid(kernel=kernel, diagonal=diagonal).fit(X, Y)
    plugin = clone(built_in).set_params(smoother=Restated()).fit(X, Y)
    assert_array_equal(plugin.predict(NEW), built_in.predict(NEW))


def test_local_linear_is_weighted_least_squares():
    weights, y = np.random.default_rng(0).uniform(0.1, 1, len(X)), np.c_[Y, X[:, 0] ** 2]
    model = LaplacianPyramid(smoother=LocalLinearSmoother(ridge=0), sigmas=[2, 0.9], tol=0)
    expected, left = 0, y
    for sigma in model.sigmas:
        expected += np.array([least_squares(X, left, weights, row, sigma) for row in NEW])
        left = left - [least_squares(X, left, weights, row, sigma) for row in X]
    assert_allclose(model.fit(X, y, weights).predict(NEW), expected, atol=1e-7)


@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
@pytest.mark.parametrize("slope", [[2], [1, -2, 0.5]])
def test_local_linear_reproduces_a_plane(kernel, slope):
    rows = np.random.default_rng(0).uniform(size=(400, len(slope)))
    model = AdaptiveLaplacianPyramid(kernel=kernel, smoother="local_linear")
    model.fit(rows[:300], rows[:300] @ slope + 7)
    assert_allclose(model.predict(rows[300:]), rows[300:] @ slope + 7)


@pytest.mark.parametrize(("ridge", "tolerance"), [(0, 1e-8), (0.1, 1e-3)])  # a refit has other axes
def test_the_diagonal_of_one_local_linear_level_is_that_of_refits(ridge, tolerance):
    model = AdaptiveLaplacianPyramid(smoother=LocalLinearSmoother(ridge=ridge), sigmas=[0.7])
    expected = refitted_rmse(model, LeaveOneOut())
    assert model.fit(X, Y).loocv_curve_[0] == pytest.approx(expected, rel=tolerance)


def hard_table(name, rng):
    t = rng.uniform(-2, 2, 160)
    columns = {
        "collinear": [t, 2 * t, -t, np.ones(160), t + 1e-9 * rng.normal(size=160)],
        "one-hot": [t, *np.eye(6)[rng.integers(6, size=160)].T],
        "wide": np.outer(rng.normal(size=400), t) + 0.3 * rng.normal(size=(400, 160)),
        "copies": [t := t.round(1)],
        "offset": [1e9 + t],
    }[name]
    return np.transpose(columns), np.sin(t) + 0.05 * rng.normal(size=160)


@pytest.mark.parametrize("name", ["collinear", "one-hot", "wide", "copies", "offset"])
@pytest.mark.parametrize("pyramid", [AdaptiveLaplacianPyramid, LaplacianPyramid])
def test_local_linear_is_stable_on_hard_tables_and_far_from_them(name, pyramid):
    rows, y = hard_table(name, np.random.default_rng(0))
    model = pyramid(smoother="local_linear").fit(rows[:120], y[:120])
    assert plain.rmse(model.predict(rows[120:]), y[120:]) < 0.12
    for distance in 10, 1e4, 1e200:
        assert np.abs(model.predict(rows[120:] + distance)).max() < 5


def test_a_far_row_does_not_collect_its_nearest_rows_residual_at_every_level():
    rows = np.linspace(0, 1, 100)[:, None]
    model = LaplacianPyramid(smoother="local_linear").fit(rows, np.arange(100) == 99)
    assert abs(model.predict([[1e3]])[0]) <= 1


def test_local_linear_takes_sparse_rows_distances_and_rows_that_are_all_equal():
    rows = sparse.random(100, 60, density=0.08, random_state=0, format="csr")
    y, model = rows @ np.arange(60.0), AdaptiveLaplacianPyramid(smoother="local_linear")
    expected = clone(model).fit(rows.toarray(), y).predict(rows[:9].toarray())
    assert_allclose(clone(model).fit(rows, y).predict(rows[:9]), expected, rtol=1e-6)
    assert_allclose(clone(model).fit(np.ones((4, 2)), [1, 2, 3, 6]).predict([[0, 5]]), 3)
    model = LaplacianPyramid(kernel=GaussianKernel(metric="precomputed"), smoother="local_linear")
    assert model.fit(cdist(X[::2], X[::2]), Y[::2]).score(cdist(X[1::2], X[::2]), Y[1::2]) > 0.8


def test_statistics_beyond_the_memory_budget_give_the_same(monkeypatch):
    model = LaplacianPyramid(smoother="local_linear", cv=4)
    expected = model.fit(X, Y).loocv_curve_, model.predict(NEW)
    monkeypatch.setattr(level_pass, "_PASS_FLOATS", 1)
    monkeypatch.setattr(smoothed_pyramid, "_KEPT_FLOATS", 200)
    assert_allclose(model.fit(X, Y).loocv_curve_, expected[0])
    assert_allclose(model.predict(NEW), expected[1])


def test_a_smoother_that_cannot_leave_a_row_out_is_validated_by_folds():
    model = AdaptiveLaplacianPyramid(smoother=Clipped(), sigmas=[1.0])
    assert model.fit(X, Y).held_out_kind_ == "10 folds"
    expected = refitted_rmse(model, KFold(3))
    assert model.set_params(cv=KFold(3)).fit(X, Y).loocv_curve_[0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="smoother 'Clipped' cannot leave a row out"):
        model.set_params(cv="diagonal").fit(X, Y)


@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        (
            "statistics",
            lambda self, X, values: values[:, 0],
            r"gave shape \(\d+,\) from statistics",
        ),
        ("statistics", lambda self, X, values: np.add(values, 1, out=values), "failed.*read-only"),
        ("estimate", lambda self, means, X, sigma: means * np.nan, "gave NaN.*estimate"),
        ("estimate", lambda self, means, X, sigma: np.c_[means, means], "gave shape"),
        ("fit", lambda self, X: 1 / 0, "failed.*ZeroDivisionError"),
    ],
)
def test_a_fault_names_the_smoother(method, body, words):
    faulty = type("Faulty", (AverageSmoother,), {method: body})
    with pytest.raises(ValueError, match=f"The smoother 'Faulty' {words}"):
        AdaptiveLaplacianPyramid(smoother=faulty()).fit(X, Y)
