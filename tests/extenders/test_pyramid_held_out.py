import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

from alpframe import AdaptiveLaplacianPyramid, GaussianKernel, LaplacianPyramid
from tests import plain

MODELS = [
    AdaptiveLaplacianPyramid(sigma0=8.0),
    AdaptiveLaplacianPyramid(sigma0=8.0, max_levels=5, diagonal="paper"),
    AdaptiveLaplacianPyramid(sigma0=8.0, max_levels=7, local_neighbors=20),
    LaplacianPyramid(sigma0=8.0, tol=0.1),
    LaplacianPyramid(sigma0=8.0, max_levels=7, local_neighbors=20),
]


def refitted(model, X, y, splits, weights=None):
    out = np.full(y.shape, np.nan)
    for train, test in splits:
        fitted = clone(model).fit(X[train], y[train], None if weights is None else weights[train])
        out[test] = fitted.predict(X[test])
    return out


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("splitter", [KFold(4), TimeSeriesSplit(3)], ids=["folds", "time"])
def test_folds_predict_as_refits_and_leave_the_plain_fit(model, splitter):
    X, y, new = plain.noisy_wave(120, 3)
    y, splits = np.c_[y, X[:, 0] ** 2], list(splitter.split(X))
    weights = np.random.default_rng(0).uniform(0.2, 1, len(y))
    held_out = (hooked := clone(model)).fit_held_out(X, y, splits, weights)
    assert_allclose(held_out, refitted(model, X, y, splits, weights), atol=1e-8)
    assert_allclose(hooked.predict(new), clone(model).fit(X, y, weights).predict(new), atol=1e-10)


@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
def test_a_group_far_from_all_others_is_predicted_from_them(kernel):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(6), 40)
    X = 10 * groups[:, None] + rng.uniform(size=(240, 1))
    y = groups + np.sin(12 * X[:, 0]) + 0.1 * rng.normal(size=240)
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=0.8 if kernel == "knn" else 64.0)
    splits = list(GroupKFold(3).split(X, y, groups))
    gap = plain.rmse(model.fit_held_out(X, y, splits), refitted(model, X, y, splits))
    assert gap < (0.1 * y.std() if kernel == "multiscale" else 0.01)  # its trees differ by fold


def test_alp_gives_its_diagonal_and_no_prediction_for_a_row_without_weight():
    X, y, _ = plain.noisy_wave(100, 3)
    model = AdaptiveLaplacianPyramid()
    held_out = model.fit_held_out(X, y, sample_weight=np.arange(100) >= 5)
    assert np.isnan(held_out[:5]).all()
    assert_allclose(plain.rmse(held_out[5:], y[5:]), model.loocv_curve_.min())


@pytest.mark.parametrize("model", MODELS[1:], ids=repr)
def test_without_an_honest_diagonal_noise_is_not_predicted(model):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(150, 2)), rng.normal(size=150)
    assert plain.rmse(clone(model).fit_held_out(X, y), y) > 0.97 * y.std()


def test_distances_give_what_coordinates_give():
    X, y, _ = plain.noisy_wave(80, 3)
    model, folds = AdaptiveLaplacianPyramid(sigma0=8.0, local_neighbors=10), KFold(3)
    given = clone(model).set_params(kernel=GaussianKernel(metric="precomputed"))
    assert_allclose(given.fit_held_out(cdist(X, X), y, folds), model.fit_held_out(X, y, folds))
