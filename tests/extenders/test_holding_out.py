import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import alpframe
from alpframe import ExtenderClassifier, NearestNeighborExtender, held_out
from tests import plain

X, Y, _ = plain.noisy_wave(90, 3)
FOLDS = KFold(3, shuffle=True, random_state=0)


class Counted(Ridge):
    fits = 0

    def fit(self, X, y, sample_weight=None):
        type(self).fits += 1
        return super().fit(X, y, sample_weight)


class Hooked(Counted):
    def fit_held_out(self, X, y):
        return self.fit(X, y).predict(X)


@pytest.mark.parametrize(
    "extender", [Ridge(), NearestNeighborExtender(n_neighbors=4), KNeighborsRegressor()], ids=repr
)
@pytest.mark.parametrize("y", [Y, Y[:, None], np.c_[Y, -Y]], ids=["flat", "column", "two"])
def test_given_folds_give_scikit_learns_predictions(extender, y):
    expected = cross_val_predict(extender, X, y, cv=FOLDS).reshape(y.shape)
    assert_allclose(held_out(extender, X, y, folds=FOLDS), expected, atol=1e-12)


def test_weights_reach_every_fit():
    weights = np.linspace(0.1, 3, len(Y))
    expected = cross_val_predict(Ridge(), X, Y, cv=FOLDS, params={"sample_weight": weights})
    assert_allclose(held_out(Ridge(), X, Y, folds=FOLDS, sample_weight=weights), expected)
    with pytest.raises(ValueError, match="extender nn takes no sample weights"):
        held_out("nn", X, Y, sample_weight=weights)


def test_distances_lose_the_columns_of_the_held_out_rows():
    of_rows = held_out(KNeighborsRegressor(), X, Y)
    assert_allclose(held_out(KNeighborsRegressor(metric="precomputed"), cdist(X, X), Y), of_rows)


def test_a_hook_costs_one_fit_unless_it_cannot_take_the_folds():
    class Changed(Hooked):
        def predict(self, X):
            return -super().predict(X)

    for kind, folds, expected in (Hooked, None, 1), (Hooked, 3, 3), (Changed, None, 12):
        kind.fits = 0
        held_out(kind(), X, Y, folds=folds)
        assert kind.fits == expected


@pytest.mark.parametrize("extender", ["nn", "alp", "lp", "nystrom", KNeighborsRegressor(1)])
@pytest.mark.parametrize("has_groups", [False, True])
def test_neither_a_group_nor_a_copy_gives_a_row_away(extender, has_groups):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(40), 3)
    rows, noise = rng.normal(size=(40, 3))[groups], rng.normal(size=40)[groups]
    rows += has_groups * 1e-3 * rng.normal(size=rows.shape)
    predicted = held_out(extender, rows, noise, groups=groups if has_groups else None)
    assert np.std(predicted - noise) > 0.9 * noise.std()


def test_rows_that_are_equal_by_chance_stay_apart():
    rows = np.random.default_rng(0).integers(0, 2, (200, 3))
    assert_allclose(held_out("nn", rows, rows @ [1, 2, 4]), rows @ [1, 2, 4])


@pytest.mark.parametrize("extender", ["nn", "alp", Ridge()])
def test_in_time_order_no_row_is_predicted_from_later_ones(extender):
    later = np.where(np.arange(len(Y)) < 60, Y, 100)
    before, after = (held_out(extender, X, y, folds=TimeSeriesSplit(2)) for y in (Y, later))
    assert np.isnan(before[:30]).all()
    assert np.abs(after[30:60]).max() < 10


def test_nn_chooses_k_on_whole_groups():
    groups = np.arange(len(Y)) // 9
    curve = NearestNeighborExtender().fit(X, Y, groups).loocv_curve_
    for k in 1, 7:
        expected = cross_val_predict(KNeighborsRegressor(k), X, Y, groups=groups, cv=GroupKFold(10))
        assert curve[k - 1] == pytest.approx(np.sqrt(np.mean((expected - Y) ** 2)))


def test_a_failure_names_the_extender():
    class Short(Ridge):
        def fit_held_out(self, X, y):
            return y[1:]

    with pytest.raises(ValueError, match=r"Short gave predictions of shape \(89,\)"):
        held_out(Short(), X, Y)
    with pytest.raises(ValueError, match="KNeighborsRegressor fails on 60 of the 90 rows"):
        held_out(KNeighborsRegressor(70), X, Y, folds=3)


def noisy_labels(n, rng):
    rows = rng.normal(size=(n, 4))
    return rows, (rows[:, 0] + rng.normal(size=n) > 0).astype(int)


@pytest.mark.parametrize("name", ["alp", "nn"])
@pytest.mark.parametrize("n_copied", [60, 300], ids=["some", "all"])
def test_copies_flatter_neither_sets_nor_accuracy(name, n_copied):
    rng = np.random.default_rng(0)
    (rows, labels), (new, truth) = noisy_labels(300, rng), noisy_labels(2000, rng)
    order = np.r_[:300, :n_copied, :n_copied]
    model = ExtenderClassifier(extender=name).fit(rows[order], labels[order])
    assert model.predict_set(new)[np.arange(2000), truth].mean() > 0.85
    assert 0.55 < model.held_out_accuracy_ < model.score(new, truth) + 0.05


def test_sets_keep_the_classes_that_cannot_be_held_out(tmp_path):
    rng = np.random.default_rng(0)
    centres, labels = 1.5 * rng.normal(size=(80, 6)), np.r_[:60, np.repeat(np.arange(60, 80), 8)]
    truth = rng.choice(labels, 1000)
    rows, new = (centres[each] + rng.normal(size=(len(each), 6)) for each in (labels, truth))
    with pytest.warns(UserWarning, match="27% of the rows cannot be held out"):
        alpframe.save(ExtenderClassifier(extender="nn").fit(rows, labels), tmp_path / "model.npz")
    assert alpframe.load(tmp_path / "model.npz").predict_set(new)[range(1000), truth].mean() > 0.87
