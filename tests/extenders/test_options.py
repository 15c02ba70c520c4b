import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_digits, load_iris
from sklearn.preprocessing import scale
from sklearn.svm import SVR

from alpframe import AdaptiveLaplacianPyramid, ExtenderClassifier, LaplacianPyramid, create
from experiments.bench.problems import chirp
from tests import plain

PYRAMIDS = ["lp", "alp", "cvlp"]


@pytest.mark.slow
@pytest.mark.parametrize("name", PYRAMIDS)
def test_local_resolution_wins_on_a_chirp(name):
    (X, y, _), (queries, _, truth) = chirp(1500), chirp(1000, seed=1)
    local = create("extender", name, local_neighbors=50).fit(X, y)
    overall = AdaptiveLaplacianPyramid().fit(X, y)
    errors = [plain.rmse(model.predict(queries), truth) for model in (local, overall)]
    assert errors[0] < 0.8 * errors[1]
    assert_allclose(list(local.staged_predict(queries))[-1], local.predict(queries))


def test_local_resolution_over_all_rows_is_global():
    X, y, queries = plain.noisy_wave(100, 2)
    everywhere = AdaptiveLaplacianPyramid(local_neighbors=100).fit(X, y)
    assert_allclose(
        everywhere.predict(queries), AdaptiveLaplacianPyramid().fit(X, y).predict(queries)
    )


@pytest.mark.parametrize(
    "model",
    [LaplacianPyramid(), AdaptiveLaplacianPyramid(), AdaptiveLaplacianPyramid(diagonal="paper")],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:Whole-number")
def test_whole_weights_are_repeated_rows(model):
    X, y, queries = plain.noisy_wave(60, 2)
    counts = np.random.default_rng(0).integers(0, 4, 60)
    model.set_params(max_levels=7)
    expected = model.fit(X.repeat(counts, axis=0), y.repeat(counts)).predict(queries)
    assert_allclose(model.fit(X, y, sample_weight=counts).predict(queries), expected, atol=1e-9)


def test_alp_warns_that_counts_are_duplicates():
    with pytest.warns(UserWarning, match="divide the weights by their largest"):
        AdaptiveLaplacianPyramid().fit([[0], [1], [2]], [0, 1, 2], sample_weight=[1, 5, 1])


def test_other_weights_leave_whole_rows_out():
    X, y, _ = plain.noisy_wave(60, 2)
    weights = np.random.default_rng(0).uniform(1, 50, 60)
    kernel = plain.affinity(X, 1) * weights * (1 - np.eye(60))
    errors = y - kernel @ y / kernel.sum(axis=1)
    model = AdaptiveLaplacianPyramid(sigma0=np.sqrt(2), max_levels=1).fit(X, y, weights)
    assert model.loocv_curve_[0] == pytest.approx(np.sqrt(np.average(errors**2, weights=weights)))


@pytest.mark.parametrize("name", PYRAMIDS)
def test_equal_weights_change_nothing(name):
    X, y, queries = plain.noisy_wave(60, 2)
    expected = create("extender", name).fit(X, y).predict(queries)
    weighted = create("extender", name).fit(X, y, sample_weight=np.full(60, 3))
    assert_allclose(weighted.predict(queries), expected, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["alp", "cvlp"])
@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
def test_light_rows_hardly_count(name, kernel):
    X, y, queries = plain.noisy_wave(400, 2)
    is_spoilt = np.arange(400) % 5 == 0
    model = create("extender", name, kernel=kernel)
    clean = model.fit(X[~is_spoilt], y[~is_spoilt]).predict(queries)
    model.fit(X, y + 20 * is_spoilt, sample_weight=np.where(is_spoilt, 1e-9, 1))
    assert np.median(np.abs(model.predict(queries) - clean)) < 0.1


@pytest.mark.parametrize("weights", [[1, -1, 1], [0, 0, 1], [1, np.nan, 1], [1, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        LaplacianPyramid().fit([[0], [1], [2]], [0, 1, 2], sample_weight=weights)


@pytest.mark.slow
@pytest.mark.parametrize("standardise", [False, True])
def test_the_classifier_reads_digits(standardise):
    X, y = load_digits(return_X_y=True)
    X = scale(X) if standardise else X
    model = ExtenderClassifier().fit(X[::2], y[::2])
    assert model.score(X[1::2], y[1::2]) >= 0.975


@pytest.mark.parametrize("extender", ["lp", "alp", "nn", "nystrom", SVR()])
def test_any_extender_gives_probabilities_of_text_labels(extender):
    X, codes = load_iris(return_X_y=True)
    labels = np.array(["setosa", "versicolor", "virginica"])[codes]
    model = ExtenderClassifier(extender=extender).fit(X[::2], labels[::2])
    probabilities = model.predict_proba(X[1::2])
    assert probabilities.min() >= 0
    assert_allclose(probabilities.sum(axis=1), 1)
    assert model.score(X[1::2], labels[1::2]) > 0.9
