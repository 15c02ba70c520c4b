import pickle

import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import Lasso, Ridge
from sklearn.utils import all_estimators

from alpframe import AdaptiveLaplacianPyramid, Embedder, Kernel, available, create, register
from alpframe.registry import components, lookup


def test_built_ins_are_listed_and_created_by_name():
    assert {"diabetes", "digits", "file", "sine", "swiss_roll"} <= set(available("dataset"))
    assert len(create("dataset", "sine", n_samples=10).X) == 10


def test_an_unknown_name_suggests_the_nearest_and_lists_the_rest():
    with pytest.raises(ValueError, match=r"Did you mean 'swiss_roll'\? Known: .*digits"):
        create("dataset", "Swissroll")


def test_an_unknown_kind_lists_the_kinds():
    with pytest.raises(ValueError, match="kernel, extender, embedder, dataset"):
        register("kernels", "mine")


def test_a_clash_with_a_built_in_names_both_and_changes_nothing():
    with pytest.raises(ValueError, match=r"'alp'.*built-in and .*test_components\.py"):
        register("extender", "alp")(Ridge)
    assert lookup("extender", "alp") is AdaptiveLaplacianPyramid


def test_two_classes_in_one_file_cannot_share_a_name():
    register("extender", "mine")(Ridge)
    with pytest.raises(ValueError, match="more than one source"):
        register("extender", "mine")(Lasso)


def test_running_a_notebook_cell_again_replaces_the_component():
    notebook = {"__name__": "__main__", "register": register}
    for function, value in (("mine", 1), ("mine", 2), ("renamed", 3)):
        exec(f"@register('dataset', 'mine')\ndef {function}(): return {value}", notebook)
        assert create("dataset", "mine") == value


def test_every_scikit_learn_regressor_can_be_registered():
    regressors = all_estimators("regressor")
    for name, regressor in regressors:
        register("extender", name)(regressor)
    assert {name for name, _ in regressors} < set(available("extender"))


class NoTarget(Ridge):
    def fit(self, X):
        return self


class TwoArguments(Kernel):
    def profile(self, distance, sigma):
        return distance


class Plain:
    fit, predict = Ridge.fit, Ridge.predict


@pytest.mark.parametrize(
    ("kind", "name", "factory", "problem"),
    [
        ("extender", "mine", Ridge(), "not an instance"),
        ("extender", "mine", PCA, r"predict\(self, X\)"),
        ("extender", "mine", NoTarget, r"fit\(self, X, y\)"),
        ("extender", "mine", Plain, "BaseEstimator"),
        ("extender", "my model", Ridge, "only letters"),
        ("embedder", "none", PCA, "reserved"),
        ("embedder", "mine", Ridge, "fit_transform"),
        ("embedder", "mine", type("Bare", (Embedder,), {}), r"embed\(self, X\)"),
        ("kernel", "mine", Ridge, "alpframe.Kernel"),
        ("kernel", "mine", type("Bare", (Kernel,), {}), r"profile\(self, r\)"),
        ("kernel", "mine", TwoArguments, r"profile\(self, r\)"),
        ("dataset", "mine", lambda *sizes: None, "by keyword"),
        ("dataset", "mine", lambda test_size=0.5: None, "data.test_size"),
        ("distance", "mine", Ridge, r"pairwise\(self, A, B\)"),
        ("distance", "mine", lambda u: 0, "two rows"),
        ("distance", "jaccard", lambda u, v: 0, "SciPy"),
        ("score", "mine", Ridge, "not a class"),
        ("score", "mine", lambda y_true, y_pred, beta: 0, "only sample_weight"),
    ],
)
def test_wrong_components_are_refused_at_registration(kind, name, factory, problem):
    with pytest.raises(ValueError, match=problem):
        register(kind, name)(factory)
    assert name not in available(kind)


def test_another_process_adopts_what_a_notebook_registered(install):
    install("linear", "", ridge="sklearn.linear_model:Ridge")
    lookup("extender", "ridge")
    register("extender", "mine")(Lasso)
    sent = pickle.dumps(components.session_entries())
    del components._entries["extender"]["mine"]
    assert [name for _, name, _ in pickle.loads(sent)] == ["mine"]
    components.adopt(pickle.loads(sent))
    assert lookup("extender", "mine") is Lasso
