"""A plugin keeps its name, and its stored models, when a built-in of that name appears."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso, Ridge

import alpframe
from alpframe.registry import components, lookup

X = np.random.default_rng(0).normal(size=(20, 2))


@pytest.fixture
def release(monkeypatch):
    """Return what makes Lasso a built-in called later."""
    return lambda: monkeypatch.setitem(components._built_ins["extender"], "later", Lasso)


@pytest.fixture(params=["installed", "file", "notebook"])
def add_plugin(request, install, tmp_path, monkeypatch):
    def add():
        if request.param == "installed":
            install("theirs", "", later="sklearn.linear_model:Ridge")
        elif request.param == "file":
            (tmp_path / "theirs.py").write_text(
                "import alpframe, sklearn.linear_model as linear\n"
                "alpframe.register('extender', 'later')(linear.Ridge)"
            )
            monkeypatch.setenv("ALPFRAME_PLUGINS", str(tmp_path / "theirs.py"))
        else:
            alpframe.register("extender", "later")(Ridge)

    return add


def test_the_plugin_has_the_name_and_a_stored_built_in_stays_one(release, add_plugin, tmp_path):
    release()
    alpframe.save(alpframe.create("extender", "later").fit(X, X[:, 0]), tmp_path / "ours.npz")
    add_plugin()
    assert lookup("extender", "later") is Ridge
    assert components.origin("extender", "later") != "built-in"
    assert type(alpframe.load(tmp_path / "ours.npz")) is Lasso


def test_a_model_from_before_the_built_in_means_the_plugin(release, add_plugin, tmp_path):
    add_plugin()
    alpframe.save(alpframe.create("extender", "later").fit(X, X[:, 0]), tmp_path / "theirs.npz")
    release()
    assert type(alpframe.load(tmp_path / "theirs.npz")) is Ridge


def test_the_built_in_does_not_stand_in_for_a_missing_plugin(release, tmp_path):
    alpframe.register("extender", "later")(Ridge)
    alpframe.save(Ridge().fit(X, X[:, 0]), tmp_path / "theirs.npz")
    del components._entries["extender"]["later"]
    release()
    with pytest.raises(ImportError, match="needs the extender 'later': install that plugin"):
        alpframe.load(tmp_path / "theirs.npz")


def test_an_instance_in_place_of_a_name_is_cloned():
    given = Ridge(alpha=3)
    made = alpframe.create("extender", given, tol=0.5)
    assert (made.alpha, made.tol, given.tol) == (3, 0.5, Ridge().tol)
