import re
import warnings
from pathlib import Path

import pytest
from sklearn.decomposition import PCA

import alpframe
from alpframe.running.config.effects import Effects
from tests.cli.support import QUICK, SMALL, family
from tests.running.config.test_implied import settings

NO_TARGET = "data.path=sets/a.csv"


@pytest.fixture(autouse=True)
def transformer(forget_plugins):
    alpframe.register("embedder", "their_pca")(PCA)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("extender=nn kernel.metric=manhattan", "kernel.metric=manhattan"),
        ("extender=nn kernel=knn", "kernel=knn"),
        ("extender=nn embedder=dm kernel=knn", ""),
        ("extender=nn embedder=their_pca kernel=knn", "kernel=knn"),
        ("task=extend embedder=their_pca extender=lp", "extender=lp"),
        ("task=extend embedder=their_pca extender=lp task.two_step=true", ""),
        ("task=extend embedder=dm extender=nystrom extender.sigma=2", "extender.sigma=2.0"),
        ("task=extend embedder=dm embedder.extender=nn extender.mu=3", "extender.mu=3.0"),
        ("task=extend embedder=dm extender.mu=3", ""),
        (f"{NO_TARGET} embedder=their_pca extender.mu=3 kernel=knn", "extender.mu=3.0 kernel=knn"),
        (f"{NO_TARGET} embedder=their_pca extender.mu=3 data.target=y", ""),
        ("embedder=dm embedder.n_components=2 embedder.delta=0.5", "embedder.delta=0.5"),
        ("task=extend embedder=dm scores=mae", "scores=mae"),
        ("data.test_size=0.4", "data.test_size=0.4"),
        ("data.test_size=0.4 data.split=random", ""),
        (f"task=embed {NO_TARGET}", ""),
        (f"task=embed {NO_TARGET} data.test_size=0.5", "data.test_size=0.5"),
        (f"task=predict model=sets/a.csv {NO_TARGET} extender=nn", "extender=nn"),
        (f"task=predict model=sets/a.csv {NO_TARGET} data.clip=3", "data.clip=3.0"),
    ],
)
def test_a_key_without_effect_is_named(tables, line, named):
    chosen = settings(line)
    complaints = Effects(chosen, None if chosen.streams else chosen.job().split).complaints(
        swept=()
    )
    assert [each.partition(" has no effect: ")[0] for each in complaints] == named.split()


@pytest.mark.slow
def test_such_runs_are_ranked_once_and_keep_their_folders_and_runs(command, store):
    outcome = command(f"-m {SMALL} extender=alp,nn kernel.metric=euclidean,manhattan")
    assert outcome.err == (
        "Warning: kernel.metric=manhattan has no effect: extender=nn takes no kernel.\n"
    )
    assert len(family(store)[1]) == len([*outcome.folder.glob("*/metrics.json")]) == 4
    for study in (alpframe.load_study(outcome.folder), alpframe.load_study()):
        assert len(study.summary()) == 3


@pytest.mark.slow
def test_a_transformer_is_one_method_under_any_extender():
    words = ("task=extend", "data=swiss_roll", "embedder=their_pca", "extender=alp,nn", *QUICK)
    with pytest.warns(UserWarning, match="extender=nn has no effect: embedder=their_pca places"):
        study = alpframe.sweep(*words)
    assert (len(study.runs), len(study.summary())) == (2, 1)


@pytest.mark.slow
def test_a_key_of_ones_own_counts_only_through_others():
    with pytest.warns(UserWarning, match=re.escape("+note has no effect")):
        assert len(alpframe.sweep("+note=a,b", *QUICK).summary()) == 1
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert len(alpframe.sweep("+k=2,3", "extender.mu=${k}", *QUICK).summary()) == 2
    assert len([*Path().glob("multirun/*/*/*/metrics.json")]) == 4
