import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale

import alpframe
from alpframe import ExtenderImputer
from alpframe.extenders.imputer.gaussian import Gaussian
from tests import plain


def blanked(X, share=0.15, seed=1):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def error(imputer, X, with_gaps):
    gaps = np.isnan(with_gaps)
    return plain.rmse(imputer.fit_transform(with_gaps)[gaps], X[gaps])


def curve(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    t = rng.uniform(-2, 2, n_rows)
    X = np.column_stack([t, t**2, np.sin(2 * t), np.cos(2 * t), np.tanh(t)])
    return X + 0.02 * rng.normal(size=X.shape)


@pytest.fixture(scope="module")
def fitted():
    return ExtenderImputer().fit(curve(300))


def test_the_gaussian_gives_the_textbook_conditional_mean():
    rng = np.random.default_rng(0)
    covariance, mean = np.cov(rng.normal(size=(6, 9))), rng.normal(size=6)
    rows = blanked(rng.normal(size=(40, 6)), 0.4)
    completed = Gaussian(mean, np.linalg.inv(covariance)).completed(rows)
    for row, got in zip(rows, completed, strict=True):
        m, o = np.isnan(row), ~np.isnan(row)
        slope = covariance[np.ix_(m, o)] @ np.linalg.inv(covariance[np.ix_(o, o)])
        assert_allclose(got[m], mean[m] + slope @ (row - mean)[o])


def test_the_gaussian_is_not_misled_by_gaps_that_depend_on_another_column():
    rng = np.random.default_rng(0)
    covariance = np.array([[1, 0.8], [0.8, 1]])
    X = rng.multivariate_normal([0, 0], covariance, 3000)
    X[X[:, 0] > 0.5, 1] = np.nan
    model = Gaussian.fit(X, np.arange(2), rng)
    assert np.nanmean(X[:, 1]) < -0.35
    assert_allclose(model.mean, 0, atol=0.06)
    assert_allclose(np.linalg.inv(model.precision), covariance, atol=0.1)


@pytest.mark.filterwarnings("ignore:.*no value at all")
def test_new_rows_may_have_any_gaps_and_keep_their_other_cells(fitted):
    X = curve(200, seed=1)
    rows = blanked(X, 0.25)
    before, gaps = rows.copy(), np.isnan(rows)
    filled = fitted.transform(rows)
    assert_array_equal(rows, before)
    assert_array_equal(filled[~gaps], X[~gaps])
    assert np.median(np.abs(filled - X)[gaps]) < 0.04
    assert_allclose(np.vstack([fitted.transform(row[None]) for row in rows[:9]]), filled[:9])


def test_the_units_do_not_matter():
    X, units = blanked(curve(150), 0.1), np.array([1e6, 1e-6, 1, 3, 7])
    plainly = ExtenderImputer().fit_transform(X)
    assert_allclose(ExtenderImputer().fit_transform(X * units) / units, plainly, atol=1e-4)


def test_draws_show_both_values_that_a_gap_may_hold(fitted):
    draws = fitted.draws([[np.nan, 2.25, np.nan, np.cos(3), np.nan]], 12)[:, 0, 0]
    assert_allclose(np.abs(draws), 1.5, atol=0.2)
    assert draws.min() < 0 < draws.max()


def test_any_extender_is_fitted_for_each_column_and_not_for_each_pattern():
    class Counted(Ridge):
        def fit(self, X, y):
            fits.append(len(X))
            return super().fit(X, y)

    fits, X = [], blanked(curve(100))
    imputer = ExtenderImputer(extender=Counted()).fit(X)
    n_fits = len(fits)
    imputer.transform(blanked(curve(100), 0.2, seed=3))
    assert 5 <= len(fits) == n_fits <= 5 * 13  # each column's folds, and one more


def test_the_extender_finds_what_nearness_cannot():
    X = np.random.default_rng(0).normal(size=(400, 8))
    X[:, 0] = np.abs(X[:, 1])
    rows = X.copy()
    rows[::5, 0] = np.nan
    trees = ExtraTreesRegressor(5, random_state=0)
    with_trees, with_ridge = (
        error(ExtenderImputer(extender=each), X, rows) for each in (trees, Ridge())
    )
    assert with_trees < 0.5 * with_ridge


def test_a_label_is_filled_as_a_block():
    X = curve(300)
    one_hot = (X[:, 1:2] > 1) == [False, True]
    rows = np.hstack([X, one_hot])
    rows[::4, 5:] = np.nan
    filled = ExtenderImputer(blocks=[*"abcde", "label", "label"]).fit_transform(rows)[::4, 5:]
    assert_allclose(filled.sum(axis=1), 1, atol=0.02)
    assert np.mean(filled.argmax(axis=1) == one_hot[::4].argmax(axis=1)) > 0.95


def test_rows_of_one_group_do_not_vouch_for_each_other():
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(60), 5)
    X = rng.normal(size=(60, 4))[patient] + rng.normal(0, 0.01, (300, 4))
    new = rng.normal(size=(300, 4))
    rows = np.where(np.eye(4)[np.arange(300) % 4], np.nan, new)
    errors = [
        plain.rmse(ExtenderImputer().fit(X, groups=groups).transform(rows), new)
        for groups in (patient, None)
    ]
    assert errors[0] < 0.9 * errors[1]


def test_values_stay_in_range_unless_their_row_does_not():
    x = np.linspace(1, 2, 50)
    imputer = ExtenderImputer().fit(np.c_[x, 2 * x, 3 - x])
    assert_allclose(imputer.transform([[4, np.nan, np.nan]]), [[4, 8, 0]], atol=0.05)


def test_what_holds_nothing_gets_a_rule_and_a_warning():
    table = pd.DataFrame(curve(50)[:, :2], columns=["a", "b"]).assign(none=np.nan, flat=0.1)
    with pytest.warns(UserWarning, match=r"\['none'\] have no value in any training row"):
        imputer = ExtenderImputer().set_output(transform="pandas").fit(table)
    with pytest.warns(UserWarning, match="1 of 1 rows have no value at all"):
        filled = imputer.transform(table[:1] * np.nan)
    assert_allclose(filled.iloc[0], table.mean().fillna(0), atol=1e-9)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"extender": "alps"}, "alp"), ({"blocks": [0]}, "each of the 5"), ({"max_rows": 1}, "max_")],
)
def test_a_bad_parameter_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ExtenderImputer(**settings).fit(curve(30))


@pytest.mark.parametrize("name", ["alp", "nn", "nystrom", "cvlp"])
def test_an_estimator_that_is_given_nan_names_the_imputer(name):
    X = curve(30)
    with pytest.raises(ValueError, match=r"contains NaN.*ExtenderImputer"):
        alpframe.create("extender", name).fit(blanked(X), X[:, 0])


def test_it_is_saved_in_a_pipeline(tmp_path):
    X = curve(80)
    rows = blanked(X[:, 1:], 0.1)
    pipeline = make_pipeline(ExtenderImputer(), alpframe.NearestNeighborExtender())
    expected = pipeline.fit(rows, X[:, 0]).predict(rows)
    alpframe.save(pipeline, tmp_path / "model.npz")
    assert_array_equal(alpframe.load(tmp_path / "model.npz").predict(rows), expected)


def test_memory_is_far_from_a_matrix_of_all_pairs():
    X = blanked(curve(8000), 0.05)
    tracemalloc.start()
    ExtenderImputer(max_rows=100).fit_transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(X) ** 2 / 4


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("at_random", [True, False])
@pytest.mark.parametrize("name", ["abalone", "energy", "quakes"])
def test_it_beats_scikit_learns_imputers_on_real_tables(name, at_random, real_data):
    table = pd.read_csv(real_data(f"regression/{name}.csv.gz")).sample(700, random_state=0)
    X = scale(table.to_numpy()[:, :-1])
    rows = blanked(X, 0.15 if at_random else 0.25 * (X[:, :1] > 0) + 0.03)
    rows[:, 0] = X[:, 0]
    peers = SimpleImputer(strategy="median"), KNNImputer(), IterativeImputer(max_iter=5)
    assert error(ExtenderImputer(), X, rows) < min(error(peer, X, rows) for peer in peers)
