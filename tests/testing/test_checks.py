import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.svm import SVR

from alpframe import AverageSmoother, Embedder, Kernel, register
from alpframe.registry import describe, lookup
from alpframe.testing import (
    check_dataset,
    check_distance,
    check_embedder,
    check_extender,
    check_kernel,
    check_score,
    check_smoother,
    check_stop,
)

CHECKS = {"kernel": check_kernel, "extender": check_extender, "embedder": check_embedder}
CHECKS |= {"smoother": check_smoother, "stop": check_stop}
BUILT_INS = [
    (kind, component.name)
    for kind in CHECKS
    for component in describe(kind)
    if component.origin == "built-in" and component.name != "logistic"  # which takes no numbers
]


@pytest.mark.parametrize(("kind", "name"), BUILT_INS)
def test_built_in_estimators_conform(kind, name):
    CHECKS[kind](name)


@pytest.mark.parametrize(
    "name", ["sine", "swiss_roll", "digits", "diabetes", "simulated_cells", "simulator"]
)
def test_bundled_datasets_conform(name):
    check_dataset(name)


@pytest.mark.slow
def test_datasets_on_disk_conform(real_data):
    check_dataset("file", path=real_data("airfoil_self_noise.dat"), target="last")
    check_dataset("solar", path=real_data("solar"))


def test_scikit_learn_estimators_conform_but_need_registering_to_be_saved():
    check_extender(SVR(), storable=False)
    check_embedder(PCA(2), storable=False)
    with pytest.raises(AssertionError, match="must be registered"):
        check_extender(Ridge)


@pytest.mark.parametrize(
    ("profile", "rule"),
    [
        (lambda r: 1 / r, "finite"),
        (lambda r: 1 - r, "never be negative"),
        (lambda r: np.exp(-((r - 1) ** 2)), "not grow"),
        (lambda r: np.ones_like(r), "fall towards 0"),
        (lambda r: np.exp(-r).ravel(), "shape of r"),
        (lambda r: np.exp(np.negative(r, out=r)), "not change r"),
        (lambda r: np.exp(-r) / np.exp(-r).sum(), "on its own"),
    ],
)
def test_faulty_kernels_fail(profile, rule):
    with pytest.raises(AssertionError, match=rule):
        check_kernel(type("Faulty", (Kernel,), {"profile": staticmethod(profile)}))


@pytest.mark.parametrize(
    ("estimate", "rule"),
    [
        (lambda means: means - means.mean(axis=0), "each row on its own"),
        (lambda means: 0 * means, "fit a smooth function"),
        (lambda means: means[:, :1], "gave shape"),
    ],
)
def test_faulty_smoothers_fail(estimate, rule):
    methods = {"estimate": lambda self, means, X, sigma: estimate(means)}
    with pytest.raises(AssertionError, match=rule):
        check_smoother(type("Faulty", (AverageSmoother,), methods))


@pytest.mark.parametrize(
    ("stop", "rule"),
    [
        (lambda errors: errors.std(axis=1) <= errors[1].std(), "failed: IndexError"),
        (lambda errors: np.where(errors.any(axis=1), 1, np.nan), "gave NaN"),
        (lambda errors: np.arange(len(errors)) < 1, "fit a smooth function"),
    ],
)
def test_faulty_stops_fail(stop, rule):
    with pytest.raises(AssertionError, match=rule):
        check_stop(stop)


class Renames(Ridge):
    def __init__(self, penalty=1.0):
        super().__init__(alpha=penalty)


class Overwrites(Ridge):
    def fit(self, X, y):
        X *= 2
        return super().fit(X, y)


class Unseeded(Ridge):
    def fit(self, X, y):
        return super().fit(X, np.random.default_rng().normal(y))


class UsesTheBatch(Ridge):
    def predict(self, X):
        return super().predict(X - X.mean(axis=0))


class KeepsALambda(Ridge):
    def fit(self, X, y):
        self.link_ = lambda value: value
        return super().fit(X, y)


class Backwards(Ridge):
    def predict(self, X):
        return -super().predict(X)


@pytest.mark.parametrize(
    ("extender", "rule"),
    [
        (Renames, "under its own name"),
        (Overwrites, "not change its input"),
        (Unseeded, "random_state"),
        (UsesTheBatch, "whatever rows"),
        (KeepsALambda, "picklable"),
        (Backwards, "smooth function"),
    ],
)
def test_faulty_extenders_fail(extender, rule):
    with pytest.raises(AssertionError, match=rule):
        check_extender(extender, storable=False)


class Collapses(Embedder):
    def embed(self, X):
        return np.ones((len(X), 2))


class FlipsNewRows(PCA):
    def transform(self, X):
        return -super().transform(X)


@pytest.mark.parametrize(("embedder", "rule"), [(Collapses, "one point"), (FlipsNewRows, "near")])
def test_faulty_embedders_fail(embedder, rule):
    with pytest.raises(AssertionError, match=rule):
        check_embedder(embedder, storable=False)


@pytest.mark.parametrize(
    ("dataset", "rule"),
    [
        (lambda: np.eye(5), r"must return \(X, y\)"),
        (lambda: (np.eye(5), np.ones(4)), "5 rows in X but 4 in y"),
        (lambda: (np.random.default_rng().random((9, 2)), None), "same rows each time"),
    ],
)
def test_faulty_datasets_fail(dataset, rule):
    with pytest.raises(AssertionError, match=rule):
        check_dataset(dataset)


@pytest.mark.parametrize("name", ["rmse", "mae", "r2", "accuracy"])
def test_built_in_scores_conform(name):
    check_score(name, classes=name == "accuracy")


def misdeclared(y, predicted):
    return abs(y - predicted).mean()


misdeclared.higher_is_better = True


@pytest.mark.parametrize(
    ("score", "rule"),
    [
        (lambda y, predicted: y - predicted, "one number"),
        (lambda y, predicted: np.inf, "finite"),
        (lambda y, predicted: np.random.default_rng().random(), "same number"),
        (lambda y, predicted, sample_weight: sample_weight is None, "all weights are 1"),
        (lambda y, predicted: np.mean(predicted - y), "set its attribute"),
        (misdeclared, "the opposite"),
    ],
)
def test_faulty_scores_fail(score, rule):
    with pytest.raises(AssertionError, match=rule):
        check_score(score)


def largest_gap(u, v):
    return abs(u - v).max()


def test_a_function_of_two_rows_is_a_distance_that_needs_registering_to_be_saved(fresh_registry):
    with pytest.raises(AssertionError, match="must be registered"):
        check_distance(largest_gap, np.eye(5))
    register("distance", "largest_gap")(largest_gap)
    check_distance("largest_gap", np.eye(5))


@pytest.mark.parametrize(
    ("pairwise", "rule"),
    [
        (lambda A, B: cdist(B, A), "shape"),
        (lambda A, B: -cdist(A, B), "never be negative"),
        (lambda A, B: np.exp(-cdist(A, B)), "0 between equal rows"),
        (lambda A, B: cdist(A, B) * A[:, :1], "symmetric"),
        (lambda A, B: cdist(A, B) / B.std(), "whatever rows"),
    ],
)
def test_faulty_distances_fail(pairwise, rule):
    with pytest.raises(AssertionError, match=rule):
        check_distance(type("Faulty", (), {"pairwise": staticmethod(pairwise)}))


def test_a_stop_that_is_a_function_is_saved_by_its_name():
    check_stop(lookup("stop", "one_se"))
