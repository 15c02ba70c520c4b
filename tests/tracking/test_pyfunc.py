"""A run's model through MLflow: loaded, listed and served."""

import json
from io import StringIO
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from mlflow.pyfunc import scoring_server
from numpy.testing import assert_allclose

from alpframe import load
from alpframe.tracking.pyfunc import model_files
from tests.cli.support import runs
from tests.tracking.conftest import FIT, predictions_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Filled missing values")]


@pytest.fixture
def load_model(store):
    mlflow.set_tracking_uri(store.tracking_uri)
    yield lambda: mlflow.pyfunc.load_model(f"runs:/{runs(store)[-1].info.run_id}/model")
    mlflow.set_tracking_uri(None)


def served(model, body, content_type):
    schema = model.metadata.get_input_schema()
    answer = scoring_server.invocations(body, content_type, model, schema)
    return json.loads(answer.response)["predictions"]


def test_every_form_of_rows_gives_the_same_predictions(command, rows, load_model):
    expected, model = predictions_of(command(FIT), rows), load_model()
    array, shuffled = rows.to_numpy(), rows.assign(spare=1)[["kind", "spare", "flag", "count", "a"]]
    for given in (shuffled, array, pd.DataFrame(array), array.tolist(), rows.to_dict("list")):
        assert_allclose(model.predict(given), expected)
    assert_allclose(model.predict(rows.to_dict("records")[0]), expected[:1])
    with pytest.raises(mlflow.MlflowException, match="Expected rows of 4 values"):
        model.predict(array[:, :2])

    assert_allclose(served(model, shuffled.to_csv(index=False), "text/csv"), expected)
    for key, value in {
        "dataframe_split": shuffled.to_json(orient="split", index=False),
        "dataframe_records": shuffled.to_json(orient="records"),
        "inputs": json.dumps(rows.to_dict("list")),
        "instances": json.dumps(rows.to_dict("records")),
    }.items():
        assert_allclose(served(model, f'{{"{key}": {value}}}', "application/json"), expected)


def test_a_served_model_reads_labels_as_the_command_does(command, load_model):
    labels = ["None", "NA", "01", "1.10", "1.1", None]
    table = pd.DataFrame({"a": np.arange(60) / 60, "kind": pd.Categorical(labels * 10)})
    table.assign(y=table.kind.cat.codes).to_parquet("train.parquet")
    outcome, new = command(f"{FIT} data.path=train.parquet data.test_size=0 extender=nn"), table[:6]
    expected, model = predictions_of(outcome, new), load_model()
    assert_allclose(expected, new.kind.cat.codes, atol=0.1)
    assert_allclose(served(model, new.to_csv(index=False), "text/csv"), expected)
    body = f'{{"dataframe_records": {new.to_json(orient="records")}}}'
    assert_allclose(served(model, body, "application/json"), expected)
    new.to_csv("new.csv", index=False)  # as `mlflow models predict` reads it
    assert_allclose(model.predict(scoring_server.parse_csv_input("new.csv")), expected)
    assert scoring_server.parse_csv_input(StringIO("other\n1\n")).other.tolist() == [1]


def test_a_model_of_a_headerless_file_takes_its_rows_with_or_without_the_target(
    command, load_model
):
    table = np.random.default_rng(0).normal(size=(40, 3))
    np.savetxt("train.csv", table, delimiter=",")
    expected = predictions_of(command(f"{FIT} data.target=0"), table[:, 1:])
    model = load_model()
    for given in (table[:, 1:], pd.DataFrame(table[:, 1:]), pd.read_csv("train.csv", header=None)):
        assert_allclose(model.predict(given), expected)
    body = json.dumps({"inputs": table[:, 1:].tolist()})
    assert_allclose(served(model, body, "application/json"), expected)


def test_the_run_lists_its_data_its_model_and_the_requirements(command, rows, store, load_model):
    outcome = command(FIT)
    run = store.get_run(runs(store)[0].info.run_id)
    (data,), (output,) = run.inputs.dataset_inputs, run.outputs.model_outputs
    assert (data.dataset.name, data.dataset.digest) == ("train", run.data.tags["data_digest"])
    curve = [point.value for point in store.get_metric_history(run.info.run_id, "loocv_rmse")]
    assert run.data.metrics["loocv_rmse_min"] == min(curve)

    address = f"models:/{output.model_id}"
    assert_allclose(mlflow.pyfunc.load_model(address).predict(rows), predictions_of(outcome, rows))
    required = Path(mlflow.pyfunc.get_model_dependencies(address)).read_text().split()
    assert {f"numpy=={np.__version__}", f"mlflow=={mlflow.__version__}"} < set(required)
    texts = model_files(
        load(outcome.folder / "model.npz"), "", None, ["my-kernel 1.2", "/my file.py"]
    )
    assert texts["requirements.txt"].split() == [*required, "my-kernel==1.2"]


def test_a_model_as_the_first_release_described_it_still_loads(command, rows, store):
    outcome = command(FIT)
    columns = [{"type": "any", "name": name, "required": True} for name in rows]
    flavor = {"loader_module": "alpframe.tracking.pyfunc", "data": "model.npz"}
    description = {
        "flavors": {"python_function": flavor},
        "signature": {"inputs": json.dumps(columns)},
    }
    (outcome.folder / "MLmodel").write_text(json.dumps(description))
    model = mlflow.pyfunc.load_model(str(outcome.folder))
    for given in (rows, rows.to_numpy()):
        assert_allclose(model.predict(given), predictions_of(outcome, rows))


def test_other_models_keep_mlflow_s_check(command, rows, load_model):
    command(FIT)
    model = load_model()
    model.metadata.flavors["python_function"]["loader_module"] = "another"
    with pytest.raises(mlflow.MlflowException, match="Failed to enforce schema"):
        model.predict(rows.to_numpy())


@pytest.mark.slow
def test_logged_models_can_be_found_and_ranked_by_their_runs_values(command, store, rows):
    command(f"-m {FIT} extender=nn extender.n_neighbors=1,30")
    children = sorted(runs(store)[1:], key=lambda run: run.data.metrics["test_rmse"])
    experiments = [children[0].info.experiment_id]
    order = [{"field_name": "metrics.test_rmse", "ascending": True}]
    found = store.search_logged_models(experiments, "params.extender = 'nn'", order_by=order)
    assert [model.source_run_id for model in found] == [run.info.run_id for run in children]
    assert mlflow.pyfunc.load_model(found[0].artifact_location).model_id == found[0].model_id
    assert len(store.get_metric_history(children[0].info.run_id, "test_rmse")) == 1
