import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.datasets import load_diabetes, make_swiss_roll
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR

import alpframe
from alpframe import (
    AdaptiveLaplacianPyramid,
    ConformalExtender,
    DiffusionMap,
    GaussianKernel,
    LearnedMetricExtender,
    NearestNeighborExtender,
)


def sample(n_rows, seed=0, n_features=6):
    """Two features matter, and the noise grows along the first."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-2, 2, (n_rows, n_features))
    return X, np.sin(2 * X[:, 0]) + X[:, 1] + rng.normal(size=n_rows) * (X[:, 0] + 2.2) / 8


def rmse(model, X, y):
    return np.sqrt(np.mean((model.predict(X) - y) ** 2))


def coverage(model, X, y, share=0.9):
    lower, upper = model.predict_interval(X, share)
    return np.mean((lower <= y) & (y <= upper))


NEW = sample(3000, 1)


@pytest.mark.parametrize("name", ["alp", "lp", "nn", "nystrom", SVR()], ids=str)
def test_conformal_keeps_the_predictions_and_covers(name):
    model = ConformalExtender(extender=name).fit(*sample(400))
    alone = alpframe.create("extender", name).fit(*sample(400))
    assert_allclose(model.predict(NEW[0]), alone.predict(NEW[0]), atol=1e-12)
    assert 0.86 < coverage(model, *NEW) < 0.95
    assert 0.43 < coverage(model, *NEW, 0.5) < 0.58
    assert model.cv_rmse_ == pytest.approx(rmse(model, *NEW), rel=0.15)


def test_intervals_widen_with_the_noise_and_far_from_the_rows():
    model = ConformalExtender().fit(*sample(1000, n_features=2))
    lower, upper = model.predict_interval([[-1.7, 0], [1.7, 0], [-9, 0]])
    quiet, noisy, far = upper - lower
    assert min(noisy, far) > 2 * quiet


@pytest.mark.parametrize("wrapper", [ConformalExtender, LearnedMetricExtender])
@pytest.mark.parametrize("inner", ["nn", KNeighborsRegressor(2)], ids=str)
def test_groups_keep_the_held_out_error_honest(wrapper, inner):
    X, y = sample(60)
    groups = np.repeat(np.arange(60), 3)
    X = X[groups] + np.random.default_rng(0).normal(0, 0.01, (180, 6))
    model = wrapper(extender=inner).fit(X, y[groups], groups=groups)
    assert model.cv_rmse_ > 0.75 * rmse(model, *NEW)


def test_copies_do_not_narrow_the_intervals():
    X, y = sample(200)
    assert coverage(ConformalExtender().fit(np.tile(X, (3, 1)), np.tile(y, 3)), *NEW) > 0.85


def test_rows_without_weight_have_no_say():
    X, y = sample(200)
    weights = np.arange(200) < 150
    weighted = ConformalExtender().fit(X, np.where(weights, y, 1e3), weights)
    expected = ConformalExtender().fit(X[:150], y[:150]).predict_interval(X)
    assert_allclose(weighted.predict_interval(X), expected)


def test_a_series_is_calibrated_on_later_rows():
    steps = np.arange(400.0)[:, None]
    walk = np.cumsum(np.random.default_rng(0).normal(size=400))
    shuffled, ordered = (
        ConformalExtender(cv=cv).fit(steps, walk) for cv in (None, TimeSeriesSplit())
    )
    assert ordered.cv_rmse_ > 3 * shuffled.cv_rmse_


def test_distances_give_the_intervals_of_their_rows():
    (X, y), new = sample(100), NEW[0][:20]
    inner = AdaptiveLaplacianPyramid(kernel=GaussianKernel(metric="precomputed"))
    of_distances = ConformalExtender(extender=inner).fit(cdist(X, X), y)
    expected = ConformalExtender().fit(X, y).predict_interval(new)
    assert_allclose(of_distances.predict_interval(cdist(new, X)), expected, atol=1e-6)
    with pytest.raises(ValueError, match="learned_metric needs features, and its extender alp"):
        LearnedMetricExtender(extender=inner).check_params()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alp", "nn", KNeighborsRegressor()], ids=str)
def test_the_metric_drops_features_that_do_not_matter(name):
    model = ConformalExtender(extender=LearnedMetricExtender(extender=name)).fit(*sample(310))
    assert rmse(model, *NEW) < 0.6 * rmse(alpframe.create("extender", name).fit(*sample(310)), *NEW)
    assert 0.86 < coverage(model, *NEW) < 0.96


@pytest.mark.slow
def test_a_metric_of_noise_flatters_nothing_and_steps_back():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(80, 200)), rng.normal(size=80)
    model = LearnedMetricExtender(extender="nn").fit(X, y)
    assert model.cv_rmse_ > 0.95 * y.std()
    assert model.metrics_["uses_learned_metric"] == 0
    assert_array_equal(model.predict(X + 1), NearestNeighborExtender().fit(X, y).predict(X + 1))


def test_intervals_inside_the_metric_are_not_offered():
    with pytest.warns(UserWarning, match=r"wrap=\[learned_metric,conformal\]"):
        model = LearnedMetricExtender(extender="conformal").fit(*sample(30))
    assert not hasattr(model, "predict_interval")


@pytest.mark.slow
def test_they_nest_and_are_stored(tmp_path):
    X, y = load_diabetes(return_X_y=True)
    blend = alpframe.BlendExtender(members=["nn", "ridge"])
    model = ConformalExtender(extender=LearnedMetricExtender(extender=blend))
    model.fit(X[:80], np.c_[y, X[:, 0]][:80])
    alpframe.save(model, tmp_path / "model.npz")
    assert_array_equal(
        alpframe.load(tmp_path / "model.npz").predict_interval(X), model.predict_interval(X)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["conformal", "learned_metric", "blend", "process", "splines"])
def test_any_of_them_extends_a_map(name):
    X = make_swiss_roll(150, random_state=0)[0]
    placed, exact = (DiffusionMap(extender=e).fit(X[:120]).transform(X[120:]) for e in (name, None))
    assert np.linalg.norm(placed - exact) < 0.4 * np.linalg.norm(exact)


def test_a_named_wrapper_hands_the_embedders_distances_on():
    X = make_swiss_roll(60, random_state=0)[0]
    of_distances = DiffusionMap(kernel=GaussianKernel(metric="precomputed"), extender="conformal")
    placed = of_distances.fit(cdist(X[:50], X[:50])).transform(cdist(X[50:], X[:50]))
    assert_allclose(placed, DiffusionMap(extender="alp").fit(X[:50]).transform(X[50:]), atol=1e-6)


@pytest.mark.parametrize("wrapper", [ConformalExtender, LearnedMetricExtender])
def test_bad_input_names_the_part(wrapper):
    X, y = sample(30)
    with pytest.raises(ValueError, match="Unknown extender 'alps'"):
        wrapper(extender="alps").fit(X, y)
    with pytest.raises(ValueError, match="extender nn takes no sample weights"):
        wrapper(extender="nn").fit(X, y, np.ones(30))
    model = wrapper(extender=Ridge())
    assert not hasattr(clone(model).fit(X, y).extender, "coef_")
