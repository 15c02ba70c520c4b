from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest

from tests.cli.support import artifacts, runs

FIT = "data=file data.path=train.csv data.test_path=test.csv task.figures=false"


@pytest.fixture
def new_rows():
    """The test rows as users have them: integers, text, another order and a spare column."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.normal(size=90), "count": rng.integers(50, size=90)})
    table["y"] = table.a * table["count"]
    table[:70].to_csv("train.csv", index=False)
    table[70:].to_csv("test.csv", index=False)
    rows = pd.read_csv("test.csv").assign(remark="new")[["count", "remark", "a"]]
    rows.to_csv("new.csv", index=False)
    return rows


@pytest.fixture
def load_pyfunc(store):
    mlflow.set_tracking_uri(store.tracking_uri)
    yield lambda run: mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model")
    mlflow.set_tracking_uri(None)


def predictions(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(outcome.folder / "predictions.csv").prediction.to_numpy()


@pytest.mark.slow
def test_a_model_is_applied_from_a_file_a_folder_or_a_run(command, store, new_rows):
    fitted = command(f"{FIT} data.target=y")
    (run,) = runs(store)
    run_id = run.info.run_id
    for model in (fitted.folder / "model.npz", fitted.folder, run_id, f"runs:/{run_id}/model"):
        applied = command(f"task=predict model={model} data=file data.path=new.csv")
        assert predictions(applied) == pytest.approx(predictions(fitted))
    again = command(f"task=predict model={runs(store)[-1].info.run_id} data=file data.path=new.csv")
    assert "has no model" in again.err


@pytest.mark.slow
@pytest.mark.parametrize("embedder", ["none", "dm"])
def test_mlflow_predicts_from_a_frame(command, store, new_rows, load_pyfunc, embedder):
    fitted = command(f"{FIT} data.target=y embedder={embedder}")
    model = load_pyfunc(runs(store)[0])
    assert model.metadata.get_input_schema().input_names() == ["a", "count"]
    assert model.metadata.get_output_schema().input_names() == ["y"]
    assert model.predict(new_rows) == pytest.approx(predictions(fitted))
    with pytest.raises(mlflow.MlflowException, match="missing inputs"):
        model.predict(new_rows.drop(columns="a"))


@pytest.mark.slow
def test_without_a_target_mlflow_gives_coordinates(command, store, new_rows, load_pyfunc):
    command(f"{FIT} embedder=dm embedder.n_components=2")
    assert load_pyfunc(runs(store)[0]).predict(pd.read_csv("test.csv")).shape == (20, 2)


@pytest.mark.slow
def test_a_model_that_cannot_be_stored_fails_no_run(command, store, new_rows, monkeypatch):
    Path("trees.py").write_text(
        "import alpframe, sklearn.tree\n"
        "alpframe.register('extender', 'unstorable')(sklearn.tree.DecisionTreeRegressor)\n"
    )
    monkeypatch.setenv("ALPFRAME_PLUGINS", "trees.py")
    outcome = command(f"{FIT} data.target=y extender=unstorable")
    (run,) = runs(store)
    assert (outcome.status, run.info.status) == (0, "FINISHED")
    assert "Warning: No model was saved." in outcome.err
    assert not artifacts(store, run) & {"model", "model.npz"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("task=predict model=nothing.npz", "There is no model at nothing.npz"),
        (f"model={'a' * 32}", "add task=predict"),
        (f"task=predict model={'a' * 32} tracking.enabled=false", "There is no MLflow store"),
    ],
)
def test_a_wrong_model_is_named(command, line, message):
    outcome = command(line)
    assert outcome.status == 1
    assert message in outcome.err
