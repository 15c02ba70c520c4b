"""SciPy's other metrics, functions and plugins."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist

import alpframe
from alpframe import AdaptiveLaplacianPyramid, GaussianKernel, NearestNeighborExtender
from alpframe.geometry.metrics import BOOLEAN, METRICS
from alpframe.registry import components
from tests.geometry.test_metrics import MODELS, output

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

OWN_NAMES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}


class RangeScaled:
    def __init__(self, power=1):
        self.power = power

    def fit(self, X):
        self.ranges_ = np.ptp(X, axis=0)

    def pairwise(self, A, B):
        return cdist(A / self.ranges_, B / self.ranges_, "minkowski", p=self.power)


def widest_gap(u, v):
    return np.abs(u - v).max()


@pytest.fixture(autouse=True)
def plugins(monkeypatch):
    monkeypatch.setitem(components._entries, "distance", {})
    alpframe.register("distance", "range_scaled")(RangeScaled)
    alpframe.register("distance", "widest_gap")(widest_gap)


def problem(metric, n_features=5):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(90, n_features)) @ rng.uniform(size=(n_features, n_features)) ** 4
    if metric in (*BOOLEAN, "hamming", "matching"):
        X = 1.0 * (rng.uniform(size=(90, 30)) < 0.3)
    return X[:75], np.sin(3 * X[:75, 0]) + X[:75, 1], X[75:]


def by_scipy(metric, X, queries):
    learnt = {
        "seuclidean": lambda: {"V": X.var(axis=0, ddof=1)},
        "mahalanobis": lambda: {"VI": np.linalg.inv(np.cov(X.T))},
    }.get(metric, dict)()
    among, across = (
        cdist(rows, X, OWN_NAMES.get(metric, metric), **learnt) for rows in (X, queries)
    )
    return np.abs(among), across


@pytest.mark.parametrize("n_features", [5, 30])
@pytest.mark.parametrize("metric", [name for name in METRICS if name != "precomputed"])
def test_every_name_gives_scipys_distances(metric, n_features):
    X, y, queries = problem(metric, n_features)
    points = NearestNeighborExtender(metric=metric).fit(X, y).points_
    expected = by_scipy(metric, points.X, queries)[1]
    assert_allclose(np.sqrt(points.squared(points.prepare(queries))), expected, rtol=1e-7)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "cvlp"])
@pytest.mark.parametrize("metric", ["mahalanobis", "sqeuclidean", "canberra", widest_gap])
def test_every_estimator_gives_what_the_precomputed_distances_give(name, metric):
    X, y, queries = problem(metric)
    among, across = by_scipy("chebyshev" if metric is widest_gap else metric, X, queries)
    expected = output(MODELS[name]("precomputed"), among, y, across)
    assert_allclose(output(MODELS[name](metric), X, y, queries), expected, atol=1e-6)


@pytest.mark.parametrize(
    "metric",
    ["seuclidean", "mahalanobis", "jaccard", "range_scaled", "widest_gap", widest_gap],
    ids=lambda metric: metric if isinstance(metric, str) else "function",
)
@pytest.mark.parametrize("name", ["nn", "cvlp", "dm by alp"])
def test_a_saved_model_keeps_what_its_metric_learnt(name, metric, tmp_path):
    X, y, queries = problem(metric)
    model = MODELS[name](metric)
    expected = output(model, X, y, queries)
    alpframe.save(model, tmp_path / "model.npz")
    for copy in (alpframe.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        apply = copy.transform if hasattr(copy, "transform") else copy.predict
        assert_allclose(apply(queries[:1]), expected[:1], atol=1e-9)


def test_an_instance_keeps_its_parameters_and_is_fitted_as_a_copy():
    X, y, queries = problem("minkowski")
    metric, ranges = RangeScaled(power=2), np.ptp(X, axis=0)
    expected = NearestNeighborExtender().fit(X / ranges, y).predict(queries / ranges)
    assert_allclose(NearestNeighborExtender(metric=metric).fit(X, y).predict(queries), expected)
    assert vars(metric) == {"power": 2}


@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis"])
def test_learnt_metrics_ignore_units_and_columns_that_say_nothing(metric):
    X, y, queries = problem(metric)

    def changed(rows):
        rounded = (0.3 + rows[:, 0]) - rows[:, 0]
        copied = [rows[:, 0] + rows[:, 1]] * (metric == "mahalanobis")
        return np.column_stack([rows * [1e-9, 1, 1, 1, 1e9], rounded, 0 * rounded, *copied])

    model = AdaptiveLaplacianPyramid(kernel=GaussianKernel(metric=metric))
    assert_allclose(output(model, changed(X), y, changed(queries)), output(model, X, y, queries))


def test_jaccard_stays_sparse_and_reads_counts_as_presence():
    counts = sparse.random_array((60, 300), density=0.02, random_state=0).toarray()
    counts[:2] = 0
    model = NearestNeighborExtender(metric="jaccard")
    points = model.fit(sparse.csr_array(counts), np.arange(60)).points_
    present = points.X.toarray() > 0
    assert sparse.issparse(points.rows)
    assert_allclose(points.squared_matrix(), cdist(present, present, "jaccard") ** 2)


class OneColumn:
    def pairwise(self, A, B):
        return np.zeros(len(A))


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("mahalonobis", "Did you mean 'mahalanobis'"),
        ("range_scale", "Did you mean 'range_scaled'"),
        (3, "must be a name, a function of two rows"),
        (RangeScaled, "or an instance"),
        (lambda u: 0, "function of two rows"),
        (lambda u, v: np.nan, "gave the distance nan"),
        (lambda u, v: np.sum(u - v), "finite and not negative"),
        (lambda u, v: abs(u @ v), "If it measures similarity"),
        (lambda u, v: np.maximum(u - v, 0).sum(), "must be symmetric"),
        (OneColumn(), "one distance for each row of A and each of B"),
        ("jaccard", "X has negative values"),
        ("mahalanobis", "equally far apart"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_metrics_are_refused(metric, message):
    X = np.random.default_rng(0).normal(size=(6, 8))
    with pytest.raises(ValueError, match=message):
        NearestNeighborExtender(metric=metric).fit(X, np.arange(6))
