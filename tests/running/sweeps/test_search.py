"""Sweeps under Optuna."""

import random
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
import yaml

import alpframe
from tests.cli.support import QUICK, QUIET, UNTRACKED

pytestmark = pytest.mark.usefixtures("puppet")
OPTUNA = ("hydra/sweeper=optuna", "hydra.sweep.dir=search")
GRID = (*OPTUNA, "hydra/sweeper/sampler=grid")


def found():
    return yaml.safe_load(Path("search/optimization_results.yaml").read_text())


@pytest.mark.slow
def test_trials_run_on_every_seed_and_are_ranked_by_the_objective(command):
    line = f"-m {UNTRACKED} {' '.join(GRID)} extender=nn extender.n_neighbors=1,9 seed=0,1"
    outcome = command(f"{line} data.noise=1")
    runs = alpframe.load_study("search").runs
    means = runs.groupby("extender.n_neighbors").validation_error.mean()
    assert len(runs) == 4
    assert found()["best_params"] == {"extender.n_neighbors": int(means.idxmin())}
    assert found()["best_value"] == pytest.approx(means.min())
    assert f"{means.min():.4g} with extender.n_neighbors={means.idxmin()}\n" in outcome.out
    table = pd.read_csv("search/comparison.csv")
    assert set(table.metric) == {"validation_error"}
    assert list(table["mean"]) == pytest.approx(sorted(means))


@pytest.mark.slow
def test_data_sets_are_not_optimised_either(tables):
    words = ("data.path=sets/*.csv", "data.target=y", "extender=nn", "extender.n_neighbors=2,5")
    runs = alpframe.sweep(*GRID, *words, *QUIET).runs
    means = np.exp(np.log(runs.validation_error).groupby(runs["extender.n_neighbors"]).mean())
    assert len(runs) == 6
    assert found()["best_value"] == pytest.approx(means.min())


@pytest.mark.slow
def test_the_grid_sampler_follows_the_seed():
    def drawn(seed):
        words = ("hydra.sweeper.n_trials=2", "extender=puppet", "extender.number=range(99)")
        random.random()
        state = random.getstate()
        study = alpframe.sweep(*GRID, *words, f"seed={seed}", *QUICK)
        assert random.getstate() == state
        return [record.name for record in study.records]

    assert drawn(1) == drawn(1) != drawn(2)


@pytest.mark.slow
def test_a_key_of_one_searched_choice_runs_the_others_once():
    study = alpframe.sweep(*GRID, "extender=nn,puppet", "extender.number=1,2", *QUICK)
    assert sorted(record.name for record in study.records) == [
        "extender=nn",
        "extender=puppet extender.number=1",
        "extender=puppet extender.number=2",
    ]


@pytest.mark.slow
def test_a_stored_study_goes_on_with_new_trials():
    stored = ("hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=mine")
    words = ("hydra.sweeper.n_trials=2", "extender=puppet", "extender.number=int(interval(0,999))")
    for _ in range(2):
        alpframe.sweep(*OPTUNA, *stored, *words, *QUICK)
    study = optuna.load_study("mine", "sqlite:///study.db")
    assert len({trial.params["extender.number"] for trial in study.trials}) == 4
    assert found()["best_value"] == min(trial.value for trial in study.trials)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("hydra.sweeper.direction=maximize", "lower is better"),
        ("hydra.sweeper.direction=[minimize,minimize]", "one objective"),
        ("hydra/sweeper/sampler=grid extender.sigma0=auto,2", "cannot mix numbers"),
        ("seed=int(interval(0,9))", "is no setting to optimise"),
        ("hydra.sweeper.storage=sqlite:///no/such/folder.db", "Optuna cannot open"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(word, message):
    with pytest.raises(ValueError, match=message):
        alpframe.sweep(*OPTUNA, "extender.mu=interval(1.5,3.0)", *word.split(), *QUICK)
    assert not Path("search").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "warns"),
    [
        ("data=diabetes seed=0,1", True),
        ("data=diabetes seed=0,1 data.split=chronological", False),
        ("data.n_samples=40 seed=0,1", False),  # each seed draws rows of its own
    ],
)
def test_it_says_when_test_rows_have_a_part_in_the_choice(command, words, warns):
    line = f"-m {' '.join([*OPTUNA, *QUIET])} hydra.sweeper.n_trials=1 extender=nn {words}"
    shown = command(f"{line} extender.n_neighbors=range(1,5)").err
    assert ("scores may be optimistic" in shown) == warns
    assert "extender.n_neighbors=range(1,5) includes its stop under Optuna" in shown


@pytest.mark.parametrize("file", ["mlflow.db", "./this.db", "other.db"])
def test_a_stores_database_is_refused_before_it_is_touched(empty_store, file):
    Path("other.db").write_bytes(before := empty_store.read_bytes())
    words = (f"hydra.sweeper.storage=sqlite:///{file}", "tracking.uri=this.db")
    with pytest.raises(ValueError, match="the database of an MLflow store"):
        alpframe.sweep(*OPTUNA, *words, "extender.mu=interval(1.2,4)")
    assert {path.name: path.read_bytes() for path in Path().glob("*.db")} == {"other.db": before}


def test_nor_is_optunas_taken_for_a_store():
    optuna.storages.RDBStorage("sqlite:///study.db", {"isolation_level": "AUTOCOMMIT"})
    before = Path("study.db").read_bytes()
    with pytest.raises(OSError, match="it holds Optuna's trials"):
        alpframe.run("tracking.uri=study.db")
    assert Path("study.db").read_bytes() == before
