import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from alpframe import AdaptiveLaplacianPyramid, GaussianKernel
from alpframe.geometry import Points
from alpframe.geometry.validation import checked_points

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def counts():
    rng = np.random.default_rng(0)
    X = rng.integers(1, 100, (70, 60)) * (rng.uniform(size=(70, 60)) < 0.04)
    X[:, 0] = rng.integers(1, 100, 70)
    return X, np.sin(X[:, 0] / 20)


def predictions(X, y, queries, metric="euclidean"):
    return AdaptiveLaplacianPyramid(kernel=GaussianKernel(metric=metric)).fit(X, y).predict(queries)


def untidy(X):
    """Every entry in two halves, with zeros stored too, and the columns backwards."""
    columns = np.tile(np.arange(X.shape[1])[::-1], 2)
    starts = np.arange(len(X) + 1) * len(columns)
    return sparse.csr_matrix(((X[:, columns] / 2).ravel(), np.tile(columns, len(X)), starts))


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.float32, bool])
@pytest.mark.parametrize("container", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.filterwarnings("ignore:Can't check dok")
def test_every_storage_form_gives_the_dense_result(layout, container, dtype):
    X, y = counts()
    X, store = X.astype(dtype), getattr(sparse, f"{layout}_{container}")
    expected = predictions(X[:60], y[:60], X[60:])
    assert_allclose(predictions(store(X[:60]), y[:60], store(X[60:])), expected, atol=1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine", "correlation", "jaccard"])
def test_untidy_entries_give_the_dense_result_and_are_left_as_they_came(metric):
    X, y = counts()
    rows, queries = untidy(X[:60]), untidy(X[60:])
    expected = predictions(X[:60], y[:60], X[60:], metric)
    assert_allclose(predictions(rows, y[:60], queries, metric), expected, atol=1e-9)
    assert_array_equal(queries.indices, untidy(X[60:]).indices)
    assert_array_equal(rows.indices, untidy(X[:60]).indices)


@pytest.mark.parametrize("stamped", [slice(None), slice(20)], ids=["all rows", "a few rows"])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_an_offset_costs_no_digits(metric, stamped):
    X = counts()[0] / 7
    X[stamped, 0] += 1.7e9
    points = checked_points(sparse.csr_array(X), metric)
    assert points.is_sparse
    assert_allclose(points.squared_matrix(), cdist(X, X, metric) ** 2, rtol=1e-9)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_rows_that_differ_by_less_than_an_offset_rounds_are_sorted_and_merged(store):
    X = np.column_stack([np.tile([1e20, 1e20, 2e20], 20), np.arange(60) % 5, np.arange(60) % 2])
    shuffled = np.random.default_rng(0).permutation(X)
    expected = X[Points(X).distinct.rows]
    assert len(expected) == len(np.unique(X, axis=0))
    assert_array_equal(shuffled[Points(store(shuffled)).distinct.rows], expected)
