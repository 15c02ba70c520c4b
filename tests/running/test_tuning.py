"""``tune.*``."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.datasets import make_friedman1
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

import alpframe
from alpframe.running import provenance
from tests.cli.support import QUICK, QUIET, family
from tests.running.config.test_implied import settings

X, Y = make_friedman1(120, n_features=5, noise=1, random_state=0)
NEIGHBOURS = ("extender=nn", "tune.extender.n_neighbors=[1,4,30]", "data.standardize=false")


def test_the_choice_is_scikit_learns_and_the_model_is_the_refitted_winner():
    run = alpframe.run(*NEIGHBOURS, *QUIET, data=(X, Y))
    train = np.setdiff1d(np.arange(len(X)), run.tables["predictions"].row)
    folds = KFold(5, shuffle=True, random_state=0)
    errors = {}
    for k in (1, 4, 30):
        predicted = cross_val_predict(KNeighborsRegressor(k), X[train], Y[train], cv=folds)
        errors[k] = np.sqrt(np.mean((predicted - Y[train]) ** 2))
    best = min(errors, key=errors.get)
    np.testing.assert_allclose(run.tables["tuning"].validation_error, [*errors.values()])
    assert run.chosen == {"extender.n_neighbors": str(best)}
    expected = KNeighborsRegressor(best).fit(X[train], Y[train]).predict(X)
    np.testing.assert_allclose(alpframe.load(run.folder / "model.npz").predict(X), expected)
    assert run.metrics["fit_seconds"] > run.metrics["tune_seconds"] > 0


def test_the_choice_does_not_change_with_the_test_rows_targets():
    first = alpframe.run(*NEIGHBOURS, *QUIET, data=(X, Y))
    loser = alpframe.run("extender=nn", "extender.n_neighbors=30", *QUIET, data=(X, Y))
    predictions, flattering = loser.tables["predictions"], Y.copy()
    flattering[predictions.row] = loser.model.predict(X[predictions.row])
    second = alpframe.run(*NEIGHBOURS, *QUIET, data=(X, flattering))
    assert second.metrics["test_rmse"] != first.metrics["test_rmse"]
    assert second.chosen == first.chosen != {"extender.n_neighbors": "30"}
    assert second.tables["tuning"].equals(first.tables["tuning"])


@pytest.mark.parametrize("words", ["data.groups=patient", "data.split=chronological"])
def test_the_folds_honour_groups_and_time(words):
    folds = []

    @alpframe.register("extender", "spy")
    class Spy(RegressorMixin, BaseEstimator):
        def __init__(self, number: int = 0):
            self.number = number

        def fit(self, X, y):
            self.seen_ = X[:, 0]
            return self

        def predict(self, X):
            folds.append((self.seen_, X[:, 0]))
            return np.zeros(len(X))

    patient = np.arange(len(X)) // 4
    table = pd.DataFrame({"u": patient + 0.5, "v": X[:, 0], "patient": patient, "y": Y})
    common = ("extender=spy", "tune.extender.number=[1,2]", "data.features=[u,v]", "data.target=y")
    alpframe.run(*common, words, *QUIET, data=table)
    assert len(folds) >= 2 * 5
    for seen, held in folds:
        assert not set(seen) & set(held) if "groups" in words else seen.max() <= held.min()


def test_components_inner_keys_and_preparation_are_tuned_together():
    line = "tune.extender=[alp,nn] tune.extender.mu=[2,4] tune.kernel.metric=[euclidean,manhattan]"
    wide = X * [1, 1, 1000, 1, 1]
    words = (*line.split(), "tune.data.standardize=[false,true]", "task.validation_folds=2")
    run = alpframe.run(*words, *QUIET, data=(wide, Y))
    assert run.tables["tuning"].extender.value_counts().to_dict() == {"alp": 8, "nn": 2}
    assert run.chosen["data.standardize"] == "true"
    assert run.metrics["validation_error"] == run.tables["tuning"].validation_error.min()
    assert run.name == "fit tuned alp|nn on data"


def test_a_candidate_that_fails_is_left_out():
    with pytest.warns(UserWarning, match=r"n_components=500 failed, and was left out"):
        run = alpframe.run(
            *("embedder=dm", "tune.embedder.n_components=[500,2]", "extender=nn"),
            *("task.validation_folds=2", *QUICK),
        )
    assert run.chosen == {"embedder.n_components": "2"}


def test_it_warns_that_a_map_without_a_target_is_chosen_for_its_ease():
    words = ("task=extend", "embedder=dm", "extender=nn", "task.validation_folds=2", *QUICK)
    with pytest.warns(UserWarning, match="embedder.n_components will be chosen for the map that"):
        alpframe.run(*words, "data=swiss_roll", "tune.embedder.n_components=[1,3]")


def test_the_parameters_claim_no_value_for_a_tuned_key():
    found = provenance.params(settings("tune.extender.mu=[1.4,3]"), {})
    assert (found["extender.mu"], found["tune.extender.mu"]) == ("tuned", "[1.4,3]")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tune.extender.muu=[2,3]", "tune.extender.muu: .* Did you mean 'extender.mu'"),
        ("tune.extender.mu=2", "must be a list of the values to try"),
        ("tune.extender.mu=[2,x]", "extender.mu must be a number, not 'x'"),
        ("tune.extender.mu=[2,0.5]", "With extender.mu=0.5 from tune.*mu must be"),
        ("tune.extender=[alp,nnn]", "Unknown extender 'nnn'"),
        ("tune.data.test_size=[0.1,0.2]", "only a method's keys can be tuned"),
        ("task=embed tune.embedder.t=[1,2]", "task=embed has no error to choose by"),
    ],
)
def test_a_mistake_is_named_before_any_work(words, message):
    with pytest.raises(ValueError, match=message):
        alpframe.run(*words.split(), *QUICK)
    assert not Path("outputs").exists()


@pytest.mark.slow
def test_each_method_of_a_study_tunes_the_keys_that_it_has(store):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/fair.yaml").write_text(
        "# @package _global_\ntune:\n  extender: {mu: [2, 4], n_neighbors: [1, 5]}\n"
    )
    words = ("--config-dir=mine", "experiment=fair", "data.n_samples=60", "task.figures=false")
    study = alpframe.sweep(*words, "extender=alp,nn,nystrom", "task.validation_folds=2")
    assert sorted(study.summary().method) == ["extender=alp", "extender=nn", "extender=nystrom"]
    chosen = [[x for x in run.data.tags if x.startswith("chosen.")] for run in family(store)[1]]
    assert chosen == [["chosen.extender.mu"], ["chosen.extender.n_neighbors"], []]
    with pytest.raises(ValueError, match=r"tune\.extender\.n_neighbors=null leaves it out"):
        alpframe.sweep(*words, "extender=alp,lp")
