import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit

from alpframe import AdaptiveLaplacianPyramid, CrossValidatedPyramid, DiffusionMap, KnnKernel
from alpframe.storage import load, save

rng = np.random.default_rng(0)
X = rng.normal(size=(60, 3))
y = np.sin(X[:, 0])


@pytest.fixture
def reloaded(tmp_path):
    def round_trip(model):
        save(model, tmp_path / "model.npz")
        return load(tmp_path / "model.npz")

    return round_trip


def test_an_estimator_keeps_its_parameters_and_feature_names(reloaded):
    frame = pd.DataFrame(X, columns=["é", "b", "c"])
    model = AdaptiveLaplacianPyramid(kernel=KnnKernel(n_neighbors=9), mu=1.5).fit(frame, y)
    copy = reloaded(model)
    assert repr(copy) == repr(model)
    assert list(copy.feature_names_in_) == ["é", "b", "c"]
    assert_array_equal(copy.predict(frame + 0.1), model.predict(frame + 0.1))


def test_an_embedder_keeps_its_extender_and_output_type(reloaded):
    model = DiffusionMap(extender="alp").set_output(transform="pandas").fit(X)
    pd.testing.assert_frame_equal(reloaded(model).transform(X + 0.1), model.transform(X + 0.1))


@pytest.mark.parametrize(
    "value",
    [
        None,
        [True, 2**70, -0.0, 0.1, float("inf"), float("nan"), "σ\0\n", Path("a/b")],
        {"float": "a key that is also a tag", 1: (2, [3]), (4, 5): {}},
        [np.float32(0.1), np.int8(3), np.bool_(True), np.str_("a"), np.str_("")],
        [np.empty((0, 3)), np.array(2.5), np.arange(12).reshape(3, 4)[::2, ::-1], X.T],
        np.array([["a", None], [1, 2.5]], dtype=object),
    ],
)
def test_plain_values_come_back_with_their_types(value, reloaded):
    assert repr(reloaded(value)) == repr(value)


@pytest.mark.parametrize("container", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_sparse_matrices_keep_their_kind(container, reloaded):
    copy = reloaded(container(np.triu(X)))
    assert type(copy) is container
    assert_array_equal(copy.toarray(), np.triu(X))


def test_a_random_state_carries_on_where_it_was(reloaded):
    generator = np.random.RandomState(3)
    generator.normal()
    assert reloaded(generator).normal() == generator.normal()


def test_an_array_held_twice_is_stored_once(reloaded):
    first, second, view = reloaded([X, X, X[:]])
    assert first is second is view


@pytest.mark.slow
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_array_is_never_copied_whole(order, tmp_path):
    large = np.arange(8e6).reshape((-1, 50), order=order)
    tracemalloc.start()
    try:
        save(large, tmp_path / "large.npz")
        saving = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        copy = load(tmp_path / "large.npz")
        loading = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert saving < 0.6 * large.nbytes  # NumPy's own buffers take up to 32 MB
    assert loading < 1.1 * large.nbytes
    assert_array_equal(copy, large)


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), KFold(4), ShuffleSplit(3, random_state=0)])
def test_a_splitter_is_stored_with_the_pyramid_that_used_it(cv, reloaded):
    model = CrossValidatedPyramid(cv=cv, learn_metric="none").fit(X, y)
    copy = reloaded(model)
    assert repr(copy.cv) == repr(cv)
    assert_array_equal(copy.predict_interval(X + 0.1, 0.8), model.predict_interval(X + 0.1, 0.8))
