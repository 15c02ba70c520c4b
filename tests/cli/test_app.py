import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from alpframe import AdaptiveLaplacianPyramid
from tests.cli.support import SMALL, UNTRACKED, artifacts, runs


@pytest.fixture
def files():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(100, 2)), columns=["a", "b"]).eval("y = a * b")
    table[:80].to_csv("train.csv", index=False)
    table[80:].to_csv("test.csv", index=False)
    return table[:80], table[80:]


@pytest.mark.slow
def test_a_run_gives_the_librarys_numbers_on_disk_in_mlflow_and_on_screen(command, store, files):
    train, test = files
    outcome = command(
        "data=file data.path=train.csv data.test_path=test.csv data.target=y "
        "data.standardize=false extender.mu=1.5"
    )
    model = AdaptiveLaplacianPyramid(mu=1.5).fit(train[["a", "b"]], train.y)
    expected = model.predict(test[["a", "b"]])
    rmse = np.sqrt(np.mean((expected - test.y) ** 2))

    assert outcome.status == 0
    assert f"{rmse:.4g}" in outcome.out
    assert pd.read_csv(outcome.folder / "predictions.csv").prediction.values == pytest.approx(
        expected
    )
    metrics = json.loads((outcome.folder / "metrics.json").read_text())
    assert metrics["test_rmse"] == pytest.approx(rmse)
    config = yaml.safe_load((outcome.folder / "config.yaml").read_text())
    assert config["extender"]["mu"] == 1.5

    (run,) = runs(store)
    assert (run.info.status, run.info.run_name) == ("FINISHED", "fit alp on train.csv")
    assert run.data.metrics.items() >= metrics.items()
    curve = store.get_metric_history(run.info.run_id, "loocv_rmse")
    assert {m.step: m.value for m in curve} == pytest.approx(dict(enumerate(model.loocv_curve_, 1)))
    named = {"kernel": "gaussian", "extender": "alp", "embedder": "none", "extender.mu": "1.5"}
    assert run.data.params.items() >= named.items()
    assert run.data.tags["version.numpy"] == version("numpy")
    assert run.data.tags["data_digest"]
    figures = {path.name for path in outcome.folder.glob("*.png")}
    assert figures
    assert artifacts(store, run) >= {"metrics.json", "predictions.csv", "config.yaml", *figures}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("extender=alpp", "Unknown extender 'alpp'. Did you mean 'alp'?"),
        ("extendr=alp", "Unknown key 'extendr'. Did you mean 'extender'?"),
        ("extender.muu=2", "Did you mean 'extender.mu'?"),
        ("+extender.muu=2", "Did you mean 'extender.mu'?"),
        ("+sead=2", "Did you mean 'seed'?"),
        ("embedder.sigma=2", "embedder=none has no keys"),
        ("extender.mu=big", "extender.mu must be a number, not 'big'"),
        ("extender.mu=true", "extender.mu must be a number, not True"),
        ("extender.mu=0.5", "mu must be a number above 1"),
        ("extender.sigma0=big", "'auto' or a number"),
        ("extender=nn kernel=knn kernel.n_neighbors=0", "n_neighbors must be"),
        ("data.test_size=2", "data.test_size"),
        ("data=file", "data.path is required"),
        ("seed=-1", "seed must be from 0"),
        ("seed=${nothing}", "'nothing' not found"),
        ("tracking.enabled=maybe", "must be true or false"),
        ("extender=lp,alp", "add -m"),
        ("alp", "write key=value"),
        ("--config-dir nowhere", "no folder"),
        ("-m extender.mu=2,3,0.5", "mu must be a number above 1"),
        ("-m extender=nystrom,nn extender.mu=3", "extender=nystrom: Unknown key 'extender.mu'"),
        ("-m extender=alp,nn extender.muu=3", "Did you mean 'extender.mu'?"),
        ("-m extender=nn,alp extender.mu=0.5", "mu must be a number above 1"),
        ("-m data.path=*.csv", "No file matches *.csv"),
        ("-m extender=alp,nn seed=0,1 hydra.sweep.subdir=s${seed}", "Two jobs would write to"),
        ("embedder=dm embedder.extender=alpp", "Did you mean 'alp'?"),
        ("scores=[mea]", "Did you mean 'mae'?"),
        ("figure_format=jpg", "'png' or 'pdf' or 'svg'"),
        ("-m task=extend embedder=dm,none", "task=extend needs an embedder"),
        ("-m data=file data.path=none.csv seed=0,1", "none.csv"),
        ("-m tracking.experiment=a,b", "cannot be swept"),
        ("resume=true", "add -m"),
        ("-m extender=alp,alpp", "Unknown extender 'alpp'"),
    ],
)
def test_a_bad_config_is_one_line_before_any_work(command, line, message):
    outcome = command(line)
    assert (outcome.status, outcome.out) == (1, "")
    assert outcome.err.count("\n") == 1
    assert message in outcome.err
    assert not [*Path().glob("mlflow.db"), *Path().glob("outputs"), *Path().glob("*/*/*/0")]


@pytest.mark.slow
def test_a_failed_run_is_marked_failed(command, store, files):
    outcome = command("data=file data.path=train.csv data.target=z")
    (run,) = runs(store)
    assert (outcome.status, run.info.status) == (1, "FAILED")
    assert outcome.err == f"Error: {run.data.tags['error']}\n"
    assert "error.txt" in artifacts(store, run)


@pytest.mark.slow
def test_a_run_that_the_store_takes_only_in_part_says_where_it_is(command, store):
    Path("mlartifacts").touch()  # in the way of the artifacts' folder
    outcome = command(SMALL)
    assert (outcome.status, runs(store)[0].info.status) == (1, "FAILED")
    assert f"The results are on disk, in {outcome.folder.absolute()}." in outcome.err
    assert (outcome.folder / "model.npz").exists()


@pytest.mark.slow
def test_one_seed_decides_everything(command):
    def predictions(seed):
        folder = command(f"{UNTRACKED} data=swiss_roll embedder=sc seed={seed}").folder
        return (folder / "predictions.csv").read_text()

    assert predictions(1) == predictions(1) != predictions(2)


@pytest.mark.slow
def test_the_store_is_the_key_then_the_variable_then_the_folder(command, empty_store, monkeypatch):
    from alpframe.tracking import connection

    def count(name):
        return len(runs(connection.client(connection.resolve(name))))

    for name in ("key.db", "variable.db"):
        Path(name).write_bytes(empty_store.read_bytes())
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///variable.db")
    monkeypatch.setenv("MLFLOW_RUN_ID", "0" * 32)
    command(f"{SMALL} tracking.uri=sqlite:///key.db")
    command(f"{SMALL} hydra.job.chdir=true")
    assert (count("key.db"), count("variable.db")) == (1, 1)
    assert not Path("mlflow.db").exists()


@pytest.mark.slow
def test_the_library_and_an_untracked_sweep_import_only_what_they_need():
    script = f"""
import sys, alpframe
heavy = {{"hydra", "mlflow", "matplotlib", "pynndescent"}}
assert not {{"numpy", *heavy}} & set(sys.modules)
alpframe.DiffusionMap, alpframe.load, alpframe.registry.describe
assert not heavy & set(sys.modules)
assert alpframe.cli.main("-m seed=0,1 {UNTRACKED}".split()) == 0
assert "mlflow" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert [path.name for path in Path().iterdir()] == ["multirun"]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("task=list", "sigma0=auto mu=2.0"),
        ("--help", "kernel: gaussian, knn"),
        ("--cfg job extender=nn", "n_neighbors: auto"),
    ],
)
def test_displays_write_nothing(command, line, shown):
    outcome = command(line)
    assert outcome.status == 0
    assert shown in outcome.out
    assert not list(Path().iterdir())
