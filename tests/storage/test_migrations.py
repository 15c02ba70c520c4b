"""Rules of older formats that the frozen models are too small to show, and what a refit does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from alpframe import (
    AdaptiveLaplacianPyramid,
    DiffusionMap,
    MultiscaleKernel,
    NearestNeighborExtender,
    load,
    save,
)
from alpframe.geometry import Points
from experiments.bench.problems import noisy_tree
from tests.storage.models import FIXTURES


@pytest.fixture
def as_format(tmp_path, monkeypatch):
    """Save a model without what that format lacks, load it, and save and load it again."""

    def reloaded(number, model, **changes):
        lacking = ("snap_radius_", "outlier_jump_")
        old = clone(model)
        vars(old).update({k: v for k, v in vars(model).items() if k not in lacking} | changes)
        flag = {"is_format_1": False} if number == 2 else {}
        with monkeypatch.context() as patch:
            patch.setattr(Points, "__getstate__", lambda self: {"X": self.X} | flag)
            save(old, tmp_path / "model.npz")
        save(load(tmp_path / "model.npz"), tmp_path / "model.npz")
        return load(tmp_path / "model.npz")

    return reloaded


def test_format_1_gives_a_tie_to_the_first_row_found(as_format):
    X, y = np.zeros((3, 13)), [0, 1, 5]
    model = NearestNeighborExtender(n_neighbors=1).fit(X, y)
    assert as_format(2, model).predict(X[:1]) == pytest.approx(2)
    assert as_format(1, model).predict(X[:1]) == pytest.approx(0)
    assert as_format(1, model).fit(X, y).predict(X[:1]) == pytest.approx(2)


def test_format_1_never_sums_over_the_k_means_tree(as_format):
    X = np.random.default_rng(0).normal(size=(1500, 20))
    kernel = MultiscaleKernel(cell_size=1)
    model = AdaptiveLaplacianPyramid(kernel=kernel, sigma0=2, max_levels=1).fit(X, X[:, 0])
    for number in (1, 2):
        old = as_format(number, model)
        old.predict(X[:5])
        assert ("k-means tree" in old.points_._built) == (number == 2)


def test_format_1_leaves_a_training_row_where_its_extender_puts_it(as_format):
    X = noisy_tree(60)[0]
    model = DiffusionMap(n_components=2, extender=NearestNeighborExtender(n_neighbors=5)).fit(X)
    assert_allclose(as_format(2, model).transform(X), model.embedding_)
    assert_allclose(as_format(1, model).transform(X), model.extender_.predict(X))


@pytest.mark.filterwarnings("ignore:The graph is disconnected")
def test_format_1_has_pseudotime_within_each_component(as_format):
    line = np.linspace(0, 1, 100)[:, None]
    model = DiffusionMap(sigma=0.05, n_components=6).fit(np.vstack([line, line[:60] + 9]))
    old = as_format(1, model, points_=model._training_points(), node_of_row_=None, pieces_=None)
    assert_allclose(old.pseudotime(100), model.pseudotime(100))


def test_format_2_lets_outliers_set_the_scale_of_pseudotime(as_format):
    X = np.r_[np.linspace(0, 1, 100), 1.25][:, None]
    model = DiffusionMap(sigma=0.05, n_components=6).fit(X)
    assert as_format(2, model).pseudotime(0)[:100].max() < 0.1
    with pytest.warns(UserWarning, match="scaled without them"):
        assert as_format(2, model).fit(X).pseudotime(0)[:100].max() == 1


@pytest.mark.parametrize("name", ["lp_adaptive_dm", "lp_multiscale", "nystrom_dm_knn", "nn_sc"])
def test_a_refit_of_a_format_1_model_is_one_of_today(name):
    model = load(FIXTURES / "format1" / f"{name}.npz")
    X = np.random.default_rng(0).integers(0, 4, (120, 4)).astype(float)
    for part, method in ((model.extender, "predict"), (model.embedder, "transform")):
        if part is not None:
            fresh = clone(part).fit(X[:100], X[:100, 0])
            part.fit(X[:100], X[:100, 0])
            assert_array_equal(getattr(part, method)(X), getattr(fresh, method)(X))
