"""No built-in is known by its class: a subclass that changes nothing does just what it does.

Cost is the number of calls to each numerical function, which is the same on every run.
"""

import cProfile
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_swiss_roll

import alpframe
from alpframe import DiffusionMap, Embedder, GaussianKernel, NystromExtender, registry
from alpframe.data import DataOptions, InMemory
from alpframe.registry.components import BUILT_IN, origin
from alpframe.runtime.threads import thread_limit
from alpframe.tasks import TASKS, Job

NUMERICAL = re.compile(r"alpframe.(geometry|eigen|kernels|extenders|embedders)\b")
X, ANGLE = make_swiss_roll(72, noise=0.1, random_state=0)
TABLE = pd.DataFrame(X, columns=[*"abc"]).assign(
    angle=ANGLE, side=np.where(X[:, 0] > 2, "right", "left"), u=ANGLE, v=X[:, 1]
)


def built_ins(kind):
    """Name the built-in classes. A function only sets the parameters of one."""
    names = [name for name in alpframe.available(kind) if origin(kind, name) == BUILT_IN]
    return [name for name in names if isinstance(registry.lookup(kind, name), type)]


def outcome(task, target, parts, **keys):
    """Return a task's tables and metrics, and the calls that it made."""
    given = ["u", "v"] if getattr(parts.get("embedder"), "takes_coordinates", False) else None
    params = {"path": InMemory(TABLE, "roll"), "target": target, "features": [*"abc"]}
    job = Job("file", params, DataOptions(coordinates=given), **parts)
    with warnings.catch_warnings(action="ignore"), thread_limit(1), cProfile.Profile() as profile:
        result = TASKS[task](job, figures=False, **keys)
        tables = result.tables | {"new": result.model.predict_frame(TABLE[:5])}
    calls = Counter()
    for entry in profile.getstats():
        if NUMERICAL.search(getattr(entry.code, "co_filename", "")):
            calls[entry.code.co_qualname] += entry.callcount
    metrics = {key: value for key, value in result.metrics.items() if "seconds" not in key}
    return tables, metrics, calls


def assert_same_as_its_subclass(kind, name, task, target, parts, **keys):
    """``parts`` makes the job's estimators from the class under test."""
    built_in = registry.lookup(kind, name)
    subclass = alpframe.register(kind, "same")(type("Same", (built_in,), {"__module__": "plugin"}))
    tables, metrics, calls = outcome(task, target, parts(built_in), **keys)
    its_tables, its_metrics, its_calls = outcome(task, target, parts(subclass), **keys)
    assert its_metrics == metrics
    assert its_tables.keys() == tables.keys()
    for key, table in tables.items():
        pd.testing.assert_frame_equal(its_tables[key], table, check_exact=True, obj=key)
    if its_calls != calls:  # the very first use of a function fills caches
        calls = outcome(task, target, parts(built_in), **keys)[2]
    assert its_calls == calls
    assert calls.total() > 20


@pytest.mark.slow
@pytest.mark.parametrize("role", ["angle", "side", "map"])
@pytest.mark.parametrize("name", built_ins("extender"))
def test_an_extender(name, role, fresh_registry):
    def parts(cls):
        return {"embedder": DiffusionMap(extender=cls())} if role == "map" else {"extender": cls()}

    if name == "logistic" and role != "side":
        with pytest.raises(ValueError, match="takes only classes"):
            outcome(
                "fit", None if role == "map" else role, parts(registry.lookup("extender", name))
            )
        return
    assert_same_as_its_subclass("extender", name, "fit", None if role == "map" else role, parts)


@pytest.mark.parametrize("name", built_ins("embedder"))
def test_an_embedder(name, fresh_registry):
    def parts(cls):
        return {"embedder": cls(), "extender": alpframe.create("extender", "nn")}

    root = {"root": 0} if hasattr(registry.lookup("embedder", name), "pseudotime") else {}
    assert_same_as_its_subclass("embedder", name, "embed", "side", parts, **root)


@pytest.mark.parametrize("user", ["alp", "nystrom", pytest.param("cvlp", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", built_ins("kernel"))
def test_a_kernel(name, user, fresh_registry):
    def parts(cls):
        extender = alpframe.create("extender", user, kernel=cls())
        return {"embedder": DiffusionMap(kernel=cls(), n_components=2), "extender": extender}

    assert_same_as_its_subclass("kernel", name, "fit", "angle", parts)


def test_an_override_ends_the_shortcuts_that_it_would_make_wrong():
    class Zero(NystromExtender):
        def predict(self, X):
            return 0 * super().predict(X)

    class Shifted(alpframe.ModeExtender):
        def predict(self, X):
            return super().predict(X) + 1

    assert not DiffusionMap(extender=Zero()).fit(X[:50]).transform(X[50:]).any()
    shifted = DiffusionMap(extender=Shifted()).fit(X)
    assert_allclose(shifted.transform(X), shifted.embedding_)


class Doubling(Embedder):
    def __init__(self, extender=None, kernel="rbf"):
        self.extender = extender
        self.kernel = kernel

    def embed(self, X):
        return 2 * X

    def own_extension(self, X):
        return 2 * X


@pytest.mark.parametrize(("extender", "is_exact"), [(None, True), ("nystrom", True), ("lp", False)])
def test_a_plugin_may_have_a_formula_of_its_own_and_a_kernel_in_another_sense(extender, is_exact):
    placed = Doubling(extender).fit(X[:50]).transform(X[50:])
    assert np.allclose(placed, 2 * X[50:]) == is_exact


def test_the_distance_is_that_of_a_named_kernel_and_has_its_usual_name(fresh_registry):
    @alpframe.register("kernel", "by_blocks")
    class ByBlocks(alpframe.Kernel):
        metric = "cityblock"

        def profile(self, r):
            return np.exp(-(r**2))

    named = alpframe.LaplacianPyramid(kernel="by_blocks")
    given = alpframe.LaplacianPyramid(kernel=GaussianKernel(metric="manhattan"))
    assert named.distance_metric() == "manhattan"
    assert_allclose(*(each.fit(X[:50], ANGLE[:50]).predict(X[50:]) for each in (named, given)))
    for kind, name in (("extender", "nn"), ("extender", "mode"), ("embedder", "given")):
        assert alpframe.create(kind, name, metric="l2").distance_metric() == "euclidean"
