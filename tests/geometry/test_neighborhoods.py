import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from alpframe import (
    AdaptiveLaplacianPyramid,
    KnnKernel,
    LaplacianPyramid,
    NearestNeighborExtender,
    NystromExtender,
)
from alpframe.geometry import Points
from alpframe.geometry.neighborhoods import merged_nodes
from tests import plain


def lattice(n_features, n_rows=150, levels=4):
    """Rows with copies and with equal distances, which a step of 0.1 blurs by rounding."""
    rng = np.random.default_rng(0)
    X = np.zeros((n_rows + 30, n_features))
    X[:, :3] = 0.1 * rng.integers(0, levels, (n_rows + 30, 3)) + 7
    X[-10:, 0] += 0.05
    return X[:n_rows], X[:n_rows, 0] * 10 + rng.normal(size=n_rows), X[n_rows:]


def among(X):
    return cdist(X, X, "sqeuclidean") + np.diag(np.full(len(X), np.inf))


def other_means(points, k, y, rows=None):
    nodes, y = merged_nodes(points), y[:, None]
    own = y if rows is None else y[rows]
    return nodes.average(list(nodes.around_own(k, rows)), nodes.totals(y), own=own)[:, 0]


def averaged(squared, k, sigma=np.inf):
    weights = plain.places(squared, k) * np.exp(-np.minimum(squared, 1e9) / sigma**2)
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("n_features", [3, 13, 30])
@pytest.mark.parametrize("k", [1, 4, 20, 149])
def test_tied_rows_share_the_last_places(n_features, k):
    X, y, queries = lattice(n_features)
    points, some = Points(X), np.array([5, 3, 77])
    expected = averaged(cdist(queries, X, "sqeuclidean"), k) @ y
    assert_allclose(merged_nodes(points).means(points.prepare(queries), k, y), expected)
    assert_allclose(other_means(points, k, y), averaged(among(X), k) @ y)
    assert_allclose(other_means(points, k, y, some), averaged(among(X), k)[some] @ y)


def test_nn_scores_and_predicts_with_shared_places():
    X, y, queries = lattice(3)
    Y = np.column_stack([y, X[:, 1]])
    model = NearestNeighborExtender().fit(X, Y)
    for k in (1, 2, 9, 50):
        errors = averaged(among(X), k) @ Y - Y
        assert_allclose(model.loocv_curve_[k - 1], np.sqrt(np.mean(errors**2, axis=0)))
    for column, k in enumerate(model.n_neighbors_):
        expected = averaged(cdist(queries, X, "sqeuclidean"), k) @ Y[:, column]
        assert_allclose(model.predict(queries)[:, column], expected)


def test_a_knn_level_shares_places():
    X, y, queries = lattice(3)
    settings = {"kernel": KnnKernel(n_neighbors=8), "sigma0": 0.2, "max_levels": 1}
    model = AdaptiveLaplacianPyramid(**settings).fit(X, y)
    assert model.loocv_curve_[0] == pytest.approx(plain.rmse(averaged(among(X), 8, 0.2) @ y, y))
    assert_allclose(model.predict(queries), averaged(cdist(queries, X, "sqeuclidean"), 8, 0.2) @ y)
    weights = plain.places(among(X), 7) * np.exp(-among(X) / 0.04) + np.eye(len(X))
    smoothed = weights @ y / weights.sum(axis=1)
    curve = LaplacianPyramid(**settings).fit(X, y).training_curve_
    assert curve[0] == pytest.approx(plain.rmse(smoothed, y))


def test_the_knn_affinity_shares_places_and_its_rows_extend_to_themselves():
    X = np.unique(lattice(3)[0], axis=0)
    operator = KnnKernel(n_neighbors=10).bind(Points(X))
    directed = plain.places(among(X), 9) * np.exp(-among(X) / 0.04)
    expected = np.maximum(directed, directed.T) + np.eye(len(X))
    matrix, reach = operator.affinity(0.2)
    assert_allclose(matrix.toarray(), expected)
    rows = operator.affinity_sums(operator.points.rows, np.eye(len(X)), 0.2, reach, False)
    assert_allclose(rows, expected)


@pytest.mark.parametrize("width", [3, 13])
@pytest.mark.parametrize(
    "model",
    [
        NearestNeighborExtender(),
        AdaptiveLaplacianPyramid(kernel="knn"),
        AdaptiveLaplacianPyramid(kernel="knn", local_neighbors=20),
        NystromExtender(kernel="knn", sigma=0.1, n_components=8),
    ],
    ids=repr,
)
def test_a_sorted_table_predicts_the_mean_of_equal_rows(model, width):
    rng = np.random.default_rng(0)
    X = np.zeros((2000, width))
    X[:, :3] = rng.integers(0, 2, (2000, 3))
    y = np.sort(1.0 * (rng.random(2000) < 0.33))
    assert model.fit(X, y).predict(np.zeros((1, width))) == pytest.approx(y[~X.any(axis=1)].mean())


def test_copies_take_one_entry_however_many_they_are():
    X = np.repeat(np.arange(5.0), 20_000)[:, None]
    assert sum(batch.nodes.size for batch in merged_nodes(Points(X)).around_own(30)) == len(X)


def test_equal_rows_alone_give_their_mean():
    for model in (NearestNeighborExtender(), LaplacianPyramid(kernel="knn")):
        assert model.fit(np.ones((4, 2)), [1, 2, 3, 6]).predict([[0, 5]]) == pytest.approx(3)
