"""A project folder that a release left behind opens whole: its sweep, MLflow store and models.

Each ``project.tar.xz`` holds what that release's own code wrote for ``SWEEP``, in the folder
``study``. Never write one again.
"""

import json
import sqlite3
import tarfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import alpframe

pytestmark = pytest.mark.slow

PROJECTS = sorted(Path(__file__).parent.glob("*/project.tar.xz"))
SWEEP = "data=sine,swiss_roll", "data.n_samples=60", "extender=alp,cvlp", "task.figures=false"
METHODS = {"extender=alp", "extender=cvlp"}


@pytest.fixture(params=PROJECTS, ids=lambda path: path.parent.name)
def jobs(request, reader):
    """Unpack the project into the current folder, and give each job's record by its folder."""
    with tarfile.open(request.param) as archive:
        archive.extractall(filter="data")
    with closing(sqlite3.connect("mlflow.db")) as store:
        (writer,) = store.execute("SELECT value FROM tags WHERE key = 'version.mlflow'").fetchone()
    then, now = ([int(n) for n in each.split(".")[:2]] for each in (writer, version("mlflow")))
    if now < then:
        pytest.skip(f"MLflow {writer} wrote the store")
    if now > then:
        from mlflow.db import upgrade

        upgrade.main([store_address()], standalone_mode=False)
    return {path.parent: json.loads(path.read_text()) for path in Path("study").glob("*/run.json")}


def store_address():
    return f"sqlite:///{Path('mlflow.db').absolute()}"


def test_the_folder_and_the_store_give_the_study_as_it_was(jobs):
    written = pd.read_csv("study/summary.csv")
    errors = sorted(record["metrics"]["test_rmse"] for record in jobs.values())
    for study in (alpframe.load_study("study"), alpframe.load_study()):
        assert_allclose(sorted(study.runs.test_rmse), errors)
        assert list(study.summary().method) == list(written.method)
        assert_allclose(study.summary().ratio_to_best, written.ratio_to_best, rtol=1e-3)


def test_todays_runs_are_ranked_beside_the_stored_ones_and_differ_by_version_alone(jobs):
    alpframe.sweep(*SWEEP, "seed=0", "hydra.sweep.dir=later")
    stored = next(iter(jobs.values()))
    study = alpframe.load_study(stored["parent_id"], "later")
    versions = stored["params"]["alpframe_version"], alpframe.__version__
    expected = {f"alpframe_version={each} {method}" for each in versions for method in METHODS}
    assert len(study.runs) == 2 * len(jobs)
    assert set(study.summary().method) == expected


def test_each_stored_model_predicts_as_it_did_through_its_run_and_through_mlflow(jobs):
    import mlflow

    for folder, record in jobs.items():
        data, expected = record["params"]["data"], pd.read_csv(folder / "predictions.csv")
        keys = f"model={record['run_id']}", f"data={data}", "data.n_samples=60"
        run = alpframe.run("task=predict", *keys, "task.figures=false")
        predicted = pd.read_csv(run.folder / "predictions.csv").prediction
        assert_allclose(predicted[expected.row], expected.prediction, atol=1e-5)

        mlflow.set_tracking_uri(store_address())
        served = mlflow.pyfunc.load_model(f"runs:/{record['run_id']}/model")
        rows = alpframe.create("dataset", data, n_samples=60)
        rows = rows[0] if isinstance(rows, tuple) else rows.X
        assert_allclose(pd.DataFrame(served.predict(rows)).iloc[:, 0], predicted, atol=1e-5)
