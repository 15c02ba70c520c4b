import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

import alpframe
from alpframe import CrossValidatedPyramid, ExtenderClassifier, NearestNeighborExtender
from alpframe.extenders.classifier import trees
from alpframe.extenders.classifier.sets import ConformalScores


def logistic(n_rows, seed, slope=2, offset=-2):
    """Rows, labels and the true probability of the rarer class."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 3))
    p = 1 / (1 + np.exp(-offset - slope * X[:, 0]))
    return X, (rng.random(n_rows) < p).astype(int), p


def thresholds(n_rows, seed):
    X = np.random.default_rng(seed).lognormal(size=(n_rows, 6))
    return X, (X[:, 0] > 2) * (1 + (X[:, 1] > 1))


@pytest.mark.parametrize("extender", ["cvlp", "alp", "nn", Ridge()], ids=str)
@pytest.mark.slow
def test_probabilities_come_near_the_true_ones(extender):
    (X, y, _), (new, truth, p) = logistic(500, 0), logistic(3000, 1)
    model = ExtenderClassifier(extender=extender).fit(X, y)
    probabilities = model.predict_proba(new)
    assert probabilities.min() > 1e-5
    assert_allclose(probabilities.sum(axis=1), 1)
    assert log_loss(truth, probabilities) < 1.12 * log_loss(truth, p)
    standard_error = np.sqrt(0.2 * 0.8 / 500)
    assert abs(model.held_out_accuracy_ - model.score(new, truth)) < 3 * standard_error


@pytest.mark.parametrize("extender", ["lp", DecisionTreeRegressor(random_state=0)], ids=str)
def test_an_extender_that_fits_noise_keeps_its_labels_and_loses_its_confidence(extender):
    (X, y, _), (new, _, _) = logistic(400, 0, slope=0), logistic(500, 1)
    model = ExtenderClassifier(extender=extender).fit(X, y)
    labels, rare = model.predict(new), model.predict_proba(new)[:, 1]
    assert_array_equal(labels, model.extender_.predict(new).argmax(axis=1))
    assert_allclose(rare[labels == 1], 0.5)
    assert rare[labels == 0].mean() == pytest.approx(y.mean(), abs=0.03)
    assert model.tree_share_ is None


def test_sets_cover_a_rare_class_too():
    """One table's 130 rare rows fix their coverage to about 4 %, so take the mean of eight."""
    new, truth, _ = logistic(8000, 100, offset=-4)
    tables = [logistic(2000, seed, offset=-4)[:2] for seed in range(8)]
    models = [ExtenderClassifier(extender=Ridge()).fit(X, y) for X, y in tables]
    for coverage in (0.8, 0.95):
        sets = np.array([model.predict_set(new, coverage) for model in models])
        assert sets[:, truth == 1, 1].mean() == pytest.approx(coverage, abs=0.035)
        assert sets[:, truth == 0, 0].mean() > coverage - 0.01
        assert sets.any(axis=2).all()
    model = models[0]
    assert model.predict_set(new, 0.9999).all()  # more than 2,000 rows can vouch for
    with pytest.raises(ValueError, match="coverage must be"):
        model.predict_set(new, 90)


def test_thresholds_are_the_conformal_order_statistics():
    of_truth, codes = np.r_[1:30, 50:59, 70] / 100, np.repeat([0, 1, 2], [29, 9, 1])
    scores = ConformalScores(of_truth, codes, np.full(39, 7.0))
    # The third of 29 rows, the first of 9, and for a class of one row the fourth of all 39.
    assert_allclose(scores._thresholds(3, 0.9), [0.03, 0.5, 0.04])
    light = scores._replace(weights=np.where(of_truth <= 0.1, 1e-9, 1))
    assert light._thresholds(3, 0.9)[0] == 0.12  # the second of the 19 that count


@pytest.mark.slow
def test_trees_catch_thresholds_unless_switched_off(tmp_path):
    (X, y), (new, truth) = thresholds(500, 0), thresholds(1000, 1)
    model = ExtenderClassifier().fit(X, y)
    alone = ExtenderClassifier(extender=CrossValidatedPyramid(class_trees=False)).fit(X, y)
    assert model.tree_share_ > 0.5
    assert alone.tree_share_ is None
    losses = [log_loss(truth, each.predict_proba(new)) for each in (model, alone)]
    assert losses[0] < 0.6 * losses[1]
    alpframe.save(model, tmp_path / "model.npz")
    stored = alpframe.load(tmp_path / "model.npz")
    assert_array_equal(stored.predict_proba(new), model.predict_proba(new))
    assert_array_equal(stored.predict_set(new, 0.99), model.predict_set(new, 0.99))


def test_a_tree_splits_as_scikit_learns_does():
    """Where all Hessians are alike and dwarf the ridge, a Newton tree is a least-squares tree."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(200, 4)), rng.normal(size=(200, 2))
    _, edges, bins = trees._binned(X)
    derivatives, everything = 1e9 * np.hstack([y, np.ones_like(y)]), np.tile(np.arange(4), (7, 1))
    features, cuts, steps = trees._grow(bins, np.arange(200), derivatives, everything)
    tree = features[None], edges[features, cuts][None], np.float32(steps[None])
    trees._add_trees(X, *tree, ours := np.zeros_like(y))
    assert_allclose(ours, DecisionTreeRegressor(max_depth=3).fit(X, y).predict(X), atol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.slow
def test_that_a_value_is_missing_tells_the_class(form, tmp_path):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(200, 3)), rng.random(200) < 0.3
    X[y, 1] = np.nan
    alpframe.save(ExtenderClassifier().fit(form(X[:120]), y[:120]), tmp_path / "model.npz")
    assert alpframe.load(tmp_path / "model.npz").score(form(X[120:]), y[120:]) == 1
    with pytest.raises(ValueError, match="fitted to features with gaps"):
        ExtenderClassifier(extender="nn").fit(X[:, :1], y).predict(X[:, 1:2])


@pytest.mark.parametrize("extender", ["cvlp", "alp", "lp"])
@pytest.mark.slow
def test_the_order_and_storage_of_the_rows_change_nothing(extender):
    X, y = thresholds(150, 0)
    X = X.round()  # with copies, and zeros
    rng = np.random.default_rng(0)
    weights, order = rng.uniform(size=150) * (rng.random(150) < 0.9), rng.permutation(150)
    first = ExtenderClassifier(extender=extender).fit(X, y, sample_weight=weights)
    second = ExtenderClassifier(extender=extender)
    second.fit(sparse.csr_array(X[order]), y[order], sample_weight=weights[order])
    assert_allclose(second.predict_proba(X + 0.3), first.predict_proba(X + 0.3), atol=1e-6)
    assert_array_equal(second.predict_set(X + 0.3), first.predict_set(X + 0.3))


@pytest.mark.parametrize("extender", ["cvlp", "alp", "nn", KNeighborsRegressor(1)], ids=str)
@pytest.mark.slow
def test_a_group_does_not_vouch_for_itself(extender):
    X, groups = make_blobs(300, 4, centers=60, cluster_std=0.01, random_state=0)
    y = groups % 2  # nothing that carries over to a new group
    assert ExtenderClassifier(extender=extender).fit(X, y).held_out_accuracy_ > 0.95
    assert ExtenderClassifier(extender=extender).fit(X, y, groups=groups).held_out_accuracy_ < 0.72


def test_weights_set_the_base_rate():
    X, y, _ = logistic(400, 0, slope=0, offset=0)
    model = ExtenderClassifier(extender=Ridge()).fit(X, y, sample_weight=np.where(y, 4.0, 1))
    assert model.predict_proba(X)[:, 1].mean() == pytest.approx(0.8, abs=0.03)


def test_precomputed_distances_are_folded_on_both_sides():
    (X, y, _), (new, truth, p) = logistic(400, 0), logistic(2000, 1)
    model = ExtenderClassifier(extender=KNeighborsRegressor(20, metric="precomputed"))
    probabilities = model.fit(cdist(X, X), y).predict_proba(cdist(new, X))
    assert log_loss(truth, probabilities) < 1.15 * log_loss(truth, p)


@pytest.mark.parametrize("extender", ["cvlp", "alp", "lp", "nn"])
def test_tiny_tables_and_classes_of_one_row(extender):
    X = np.array([[0.0], [1], [2], [7], [8], [9], [30]])
    model = ExtenderClassifier(extender=extender).fit(X, list("aaabbbc"))
    assert model.predict([[1.2], [7.9]]).tolist() == ["a", "b"]
    assert 1e-3 < model.predict_proba(X).min() < model.predict_proba(X).max() < 0.99
    assert model.predict_set(X).all()
    with pytest.warns(UserWarning, match="No row could be held out"):
        model.fit(X[[0, 3]], ["a", "b"])
    assert model.held_out_accuracy_ is None
    assert model.predict_proba(X).min() > 0.1
    assert model.predict_set(X, 0.5).all()


def test_an_extender_that_needs_every_row_still_fits():
    with pytest.warns(UserWarning, match="fails on [45] of the 6 rows|No row could be held out"):
        model = ExtenderClassifier(extender=KNeighborsRegressor(6)).fit(np.eye(6), list("aaaabb"))
    assert model.predict(np.eye(6)).tolist() == ["a"] * 6


def test_a_model_stored_without_calibration_has_no_sets(tmp_path):
    X, y, _ = logistic(100, 0)
    old = ExtenderClassifier(extender="nn")
    old.extender_ = NearestNeighborExtender(n_neighbors=5).fit(X, np.eye(2)[y])
    old.classes_, old.n_features_in_ = np.arange(2), 3
    alpframe.save(old, tmp_path / "old.npz")
    old = alpframe.load(tmp_path / "old.npz")
    assert_allclose(old.predict_proba(X), old.extender_.predict(X), atol=1e-11)
    with pytest.raises(ValueError, match="Fit it again"):
        old.predict_set(X)


def test_nearest_neighbours_hand_over_the_predictions_of_real_refits():
    X, y = thresholds(40, 0)
    X, indicators = np.r_[X[:30], X[:10]], np.eye(3)[y]  # with copies
    model = NearestNeighborExtender(n_neighbors=4)
    held_out = model.fit_held_out(X, indicators)
    for row in range(40):
        model.fit(np.delete(X, row, 0), np.delete(indicators, row, 0))
        assert_allclose(held_out[row], model.predict(X[[row]])[0], atol=1e-12)
