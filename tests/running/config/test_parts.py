"""Keys of components inside components, and ``wrap``."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.datasets import make_friedman1
from sklearn.gaussian_process.kernels import RBF
from sklearn.gaussian_process.kernels import Kernel as TheirKernel

import alpframe
from alpframe.running import provenance
from alpframe.running.config.effects import Effects
from tests.cli.support import QUICK, QUIET
from tests.running.config.test_implied import settings


class Shifted(RegressorMixin, BaseEstimator):
    """Another extender's prediction, plus a constant."""

    def __init__(self, extender="alp", by: float = 0.0):
        self.extender, self.by = extender, by

    def fit(self, X, y):
        self.inner_ = alpframe.create("extender", self.extender).fit(X, y)
        return self

    def predict(self, X):
        return self.inner_.predict(X) + self.by


class Doubled(Shifted):
    def predict(self, X):
        return 2 * super().predict(X)


class Mean(RegressorMixin, BaseEstimator):
    def __init__(self, members=("alp", "nn")):
        self.members = members

    def fit(self, X, y):
        self.fitted_ = [alpframe.create("extender", each).fit(X, y) for each in self.members]
        return self

    def predict(self, X):
        return np.mean([each.predict(X) for each in self.fitted_], axis=0)


@pytest.fixture(autouse=True)
def plugins(forget_plugins):
    for cls in (Shifted, Doubled, Mean):
        alpframe.register("extender", cls.__name__.lower())(cls)


def params(line):
    return provenance.params(settings(line), {})


def test_keys_reach_any_depth_and_so_do_the_kernel_and_the_seed():
    job = settings(
        "extender=shifted extender.extender.members.alp.mu=3 extender.extender=mean kernel=knn "
        "extender.extender.members=[alp,[other,nystrom]] extender.extender.members.other.sigma=2 "
        "seed=7"
    ).job()
    members = dict(job.extender.extender.members)
    assert (members["alp"].mu, members["other"].sigma, members["other"].random_state) == (3, 2, 7)
    assert {type(each.kernel) for each in members.values()} == {alpframe.KnnKernel}


def test_wrappers_go_from_the_inside_out_and_leave_the_extenders_keys_in_place():
    X, y = make_friedman1(60, random_state=0)
    words = ("extender.mu=3", "data.standardize=false", *QUIET)
    plain = alpframe.run(*words, data=(X, y))
    wrapped = alpframe.run(*words, "wrap=[shifted,doubled]", "wrap.shifted.by=1", data=(X, y))
    np.testing.assert_allclose(wrapped.model.predict(X), 2 * (plain.model.predict(X) + 1))
    assert wrapped.name == "fit doubled(shifted(alp)) on data"


def test_a_pyramids_parts_have_keys_too_and_can_be_tuned():
    job = settings("extender=alp_plus wrap=conformal extender.smoother.ridge=0.5").job()
    assert job.extender.extender.extender.smoother.ridge == 0.5
    line = "tune.extender.smoother=[average,local_linear] tune.extender.smoother.ridge=[1,2]"
    assert [str(each) for each in settings(line).grid.candidates] == [
        "extender.smoother=average",
        "extender.smoother=local_linear extender.smoother.ridge=1",
        "extender.smoother=local_linear extender.smoother.ridge=2",
    ]


def test_an_embedders_extender_has_keys_on_top_of_the_groups():
    job = settings("embedder=dm extender.max_levels=4 embedder.extender.mu=3").job()
    assert (job.embedder.extender.mu, job.embedder.extender.max_levels) == (3, 4)
    assert job.extender.mu == 2
    line = "embedder=dm embedder.extender=shifted embedder.extender.extender.mu=3 wrap=doubled"
    job = settings(line).job()
    assert (type(job.embedder.extender), job.embedder.extender.extender.mu) == (Shifted, 3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("extender=shifted extender.extender.muu=2", "Did you mean 'extender.extender.mu'"),
        ("extender=shifted extender.extender.mu=x", "extender.extender.mu must be a number, not"),
        ("extender=shifted extender.extender.mu=0.5", "extender.extender=alp: mu must be"),
        ("extender=shifted extender.extender=alpp", "extender.extender: Unknown .* mean 'alp'"),
        ("extender=mean extender.members=[alp,nnn]", "extender.members: Unknown extender 'nnn'"),
        ("extender=mean extender.members=[alp,alp]", "needs a label of its own"),
        ("extender=mean extender.members.alp.mu=0", "extender.members.alp: mu must be"),
        ("extender=mean extender.members.lp.mu=3", "Did you mean 'extender.members.alp.mu'"),
        ("extender.extender.mu=3", "extender=alp: Unknown key 'extender.extender"),
        ("wrap=shiftd", "wrap: Unknown extender 'shiftd'. Did you mean 'shifted'"),
        ("wrap=nn", "wrap=nn: nn has no parameter `extender`"),
        ("wrap=shifted wrap.by=1", "Did you mean 'wrap.shifted.by'"),
        ("wrap=shifted wrap.shifted.extender=nn", "Unknown key 'wrap.shifted.extender'"),
        ("wrap.shifted.by=1", "wrap=null has no keys"),
    ],
)
def test_a_mistake_is_named_before_any_work(line, message):
    with pytest.raises(ValueError, match=message):
        settings(line)


def test_inner_keys_are_logged_with_their_defaults():
    found = params("extender=mean extender.members.nn.n_neighbors=3 wrap=[shifted,doubled]")
    wanted = {
        "extender.members": "[alp,nn]",
        "extender.members.alp.mu": "2.0",
        "extender.members.nn.n_neighbors": "3",
        "wrap": "[shifted,doubled]",
        "wrap.doubled.by": "0.0",
    }
    assert wanted.items() <= found.items()
    assert params("wrap=[shifted]") == params("wrap=shifted")


def test_a_file_gives_inner_keys_as_nodes_or_with_dots():
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/deep.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /extender: shifted\n"
        "extender: {extender: {_name_: lp, mu: 3}}\nwrap: doubled\nwrap.doubled.by: ${seed}\n"
    )
    typed = "extender=shifted extender.extender=lp extender.extender.mu=3 wrap=doubled"
    more = "extender.extender.tol=0.1 seed=2"
    in_file = params(f"--config-dir mine experiment=deep {more}")
    assert in_file == params(f"{typed} wrap.doubled.by=2 {more}")


@pytest.mark.slow
def test_a_sweep_gives_inner_keys_to_the_jobs_that_have_them_and_names_its_methods():
    words = ("extender=shifted", "extender.extender=alp,nn", "extender.extender.mu=2,3")
    study = alpframe.sweep(*words, "wrap=doubled,[shifted,doubled]", "wrap.shifted.by=1", *QUICK)
    inner = ["alp extender.extender.mu=2.0", "alp extender.extender.mu=3.0", "nn"]
    assert sorted(study.summary().method) == [
        f"extender=shifted extender.extender={x} wrap={y}"
        for x in inner
        for y in ("[shifted,doubled]", "doubled")
    ]
    with pytest.raises(ValueError, match=r"Unknown key 'extender\.extender\.muu'"):
        alpframe.sweep(*words[:2], "extender.extender.muu=2", *QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("below", ["", ".hydra"])
def test_a_repeat_keeps_inner_keys_until_their_component_is_replaced(below):
    words = "extender=mean extender.members.alp.mu=3 wrap=shifted wrap.shifted.by=1"
    again = f"--config-dir {alpframe.run(*words.split(), *QUICK).folder / below}"
    assert params(again) == params(f"{words} {' '.join(QUICK)}")
    changed = params(f"{again} extender.members=[alp,lp] wrap=doubled")
    assert (changed["extender.members.alp.mu"], changed["wrap.doubled.by"]) == ("3.0", "0.0")


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("extender=shifted kernel=knn", []),
        ("extender=shifted extender.extender=nn kernel=knn", ["kernel=knn"]),
        ("task=extend embedder=dm wrap=shifted", ["wrap=shifted"]),
        ("task=embed embedder.extender.sigma=2", ["embedder.extender.sigma=2.0"]),
    ],
)
def test_a_key_without_effect_is_named_at_any_depth(line, idle):
    complaints = Effects(settings(line)).complaints(swept=())
    assert [each.partition(" has no effect")[0] for each in complaints] == idle


@pytest.mark.slow
def test_the_list_has_inner_keys_and_wrappers(command):
    shown = command("task=list").out
    assert "extender.mu=2.0" in shown.partition("  shifted ")[2].partition("\n\n")[0]
    assert "members.nn.n_neighbors=auto" in shown
    assert "shifted.by=0.0" in shown.partition("\nwrap=\n")[2]


@pytest.mark.parametrize(
    ("parameter", "annotation", "default", "given"),
    [
        ("kernel", Any, 3, 5),
        ("kernel", int | None, None, 5),
        ("kernel", str | None, None, "rbf"),
        ("kernel", Literal["gaussian", "box"], "gaussian", "box"),
        ("kernel", TheirKernel | None, None, None),
        ("kernel", Any, RBF(), None),
        ("extender", Any, "reflect", "nn"),
        ("extender", Any, None, "reflect"),
        ("extender", float, 1.5, 2.5),
        ("extender", str, "alp", "nn"),
        ("members", Any, 10, 20),
        ("members", list[str], ["alp", "nn"], ["lp", "nn"]),
    ],
)
def test_a_parameter_with_another_meaning_is_the_plugins_own(parameter, annotation, default, given):
    names = {"Annotation": annotation, "default": default, "Holder": SimpleNamespace}
    exec(f"def own({parameter}: Annotation = default): return Holder(held={parameter})", names)
    alpframe.register("extender", "own")(names["own"])
    assert settings("extender=own").job().extender.held is default
    if given is not None:
        word = f"extender.{parameter}={given}".replace(" ", "")
        assert settings(f"extender=own {word}").job().extender.held == given


def test_so_is_an_embedders():
    @alpframe.register("embedder", "padded")
    class Padded(TransformerMixin, BaseEstimator):
        def __init__(self, extender="edge"):
            self.extender = extender

        def fit(self, X, y=None):
            return self

        def transform(self, X):
            return np.pad(X, [(0, 0), (0, 1)], self.extender)

    for words, mode in [("task=embed", "edge"), ("embedder.extender=wrap", "wrap")]:
        assert settings(f"embedder=padded {words}").job().embedder.extender == mode


@pytest.mark.parametrize(
    "line",
    [
        "extender=shifted extender.extender=inner",
        "extender=mean extender.members=[alp,inner]",
        "embedder=dm embedder.extender=inner",
        "extender=by_text extender.base=inner",
        "extender=by_code",
    ],
)
def test_an_edit_to_an_inner_plugin_makes_another_job(line):
    source = """
import alpframe, sklearn.dummy
alpframe.register("extender", "inner")(lambda: sklearn.dummy.DummyRegressor(constant={}))
alpframe.register("extender", "by_text")(lambda base="alp": alpframe.create("extender", base))
alpframe.register("extender", "by_code")(lambda: alpframe.create("extender", "inner"))
"""
    found = []
    for constant in (1, 1, 2):
        exec(source.format(constant), {"__name__": "__main__"})
        found.append(params(line))
    assert found[0] == found[1] != found[2]
