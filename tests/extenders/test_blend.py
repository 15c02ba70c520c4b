import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.datasets import make_friedman1
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import alpframe
from alpframe import BlendExtender, CrossValidatedPyramid, GaussianKernel
from alpframe.extenders.process import gaussian_process

X, Y = make_friedman1(120, 5, noise=0.5, random_state=0)
NEW, TRUTH = make_friedman1(500, 5, random_state=1)
MEMBERS = [("line", LinearRegression()), ("near", KNeighborsRegressor())]


class Oracle(RegressorMixin, BaseEstimator):
    """Knows Friedman's function, in the caller's units."""

    def fit(self, X, y):
        self.is_fitted_ = True
        return self

    def predict(self, X):
        a, b, c, d, e = X.T
        return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def test_the_shares_are_the_best_for_scikit_learns_held_out_predictions():
    folds = KFold(4, shuffle=True, random_state=0)
    model = BlendExtender(members=MEMBERS, cv=folds).fit(X, Y)
    first, second = (cross_val_predict(member, X, Y, cv=folds) for _, member in MEMBERS)
    share = minimize(lambda s: np.sum((s * first + (1 - s) * second - Y) ** 2), 0.5).x[0]
    assert model.shares_ == pytest.approx({"line": share, "near": 1 - share}, abs=1e-5)
    first, second = (clone(member).fit(X, Y).predict(NEW) for _, member in MEMBERS)
    assert_allclose(model.predict(NEW), share * first + (1 - share) * second, rtol=1e-4)


def test_folds_may_test_a_row_twice():
    model = BlendExtender(
        members=[*MEMBERS, Oracle()], cv=ShuffleSplit(4, test_size=0.5, random_state=0)
    )
    assert model.fit(X, Y).shares_["Oracle"] > 0.9


def test_a_members_parameters_can_be_searched():
    model = clone(BlendExtender(members=MEMBERS)).set_params(near__n_neighbors=3, line=Oracle())
    assert model.get_params()["near__n_neighbors"] == 3
    assert model.fit(X, Y).shares_["line"] > 0.9


def test_a_plugin_may_share_work_as_the_built_ins_do():
    built = []

    class Mean(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            self.mean_ = y.mean(axis=0)
            return self

        def predict(self, X):
            return np.tile(self.mean_, (len(X), 1))

        def candidates(self, trial):
            sums = trial.shared("sums", lambda: built.append(1) or trial.trains.T @ trial.y)
            means = (sums / trial.trains.sum(axis=0)[:, None])[trial.tests.nonzero()[1]]
            return [trial.candidate("mean", means, lambda: Mean().fit(trial.X, trial.y))]

    model = BlendExtender(members=[("a", Mean()), ("b", Mean())]).fit(X, Y)
    assert_allclose(model.predict(NEW), Y.mean())
    assert built == [1]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "A blend needs members"),
        (["alp", "rigde"], "member 'rigde'.*Did you mean 'ridge'"),
        (["nn", "nn"], "two called 'nn'"),
        ([KNeighborsRegressor(metric="precomputed"), "nn"], "takes distances, and nn takes"),
        (["nn", KNeighborsRegressor(119)], "KNeighborsRegressor fails on 110 of the 120 rows"),
    ],
)
def test_bad_members_are_named(members, message):
    with pytest.raises(ValueError, match=message):
        BlendExtender(members=members).fit(X, Y)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ridge", "process", "splines", "blend"])
def test_the_held_out_error_is_that_of_new_rows(name):
    model = alpframe.create("extender", name).fit(X, Y)
    error = np.sqrt(np.mean((model.predict(NEW) - TRUTH) ** 2) + 0.5**2)
    assert 0.8 < model.cv_rmse_ / error < 1.35
    assert sum(model.shares_.values()) == pytest.approx(1)


@pytest.mark.slow
def test_a_process_in_blocks_finds_each_rows_block(monkeypatch, tmp_path):
    monkeypatch.setattr("alpframe.extenders.nested.problem.EXACT_ROWS", 100)
    monkeypatch.setattr(gaussian_process, "_BLOCK_ROWS", (40, 40))
    model = alpframe.GaussianProcessExtender(smoothness="smooth", approximation="blocks")
    predicted = model.fit(NEW, TRUTH).predict(X)
    assert np.std(predicted - Oracle().predict(X)) < 1.3 * model.cv_rmse_
    alpframe.save(model, tmp_path / "model.npz")
    assert_array_equal(alpframe.load(tmp_path / "model.npz").predict(X), predicted)


@pytest.mark.slow
@pytest.mark.parametrize("drop", ["pyramid", "smooth", ["linear", "kernel_ridge", "rough"]])
def test_cvlp_drops_members(drop):
    model = CrossValidatedPyramid(drop=drop).fit(X[:60], Y[:60])
    assert not any(model.shares_[name] for name in np.atleast_1d(drop))
    assert sum(model.shares_.values()) == pytest.approx(1)
    assert model.score(NEW, TRUTH) > 0.6


def test_cvlp_takes_a_plugin_as_a_member():
    model = CrossValidatedPyramid(learn_metric="none", extra_members=[Oracle(), "nn"]).fit(X, Y)
    assert model.shares_["Oracle"] > 0.9
    assert model.cv_rmse_ == pytest.approx(0.5, rel=0.2)
    assert np.mean(np.diff(model.predict_interval(NEW), axis=0)) < 2.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"drop": "ridge"}, "Unknown member to drop 'ridge'"),
        ({"extra_members": "splines"}, "already has a member 'splines'"),
        ({"drop": "rough", "local_neighbors": 5}, "no members to change"),
    ],
)
def test_cvlp_refuses_bad_members_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        CrossValidatedPyramid(**settings).check_params()


def test_cvlp_says_what_another_metric_leaves_out():
    with pytest.warns(UserWarning, match="manhattan metric cvlp is only its pyramid"):
        CrossValidatedPyramid(kernel=GaussianKernel(metric="manhattan")).fit(X, Y)
