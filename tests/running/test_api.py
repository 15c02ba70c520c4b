import json
import logging
from pathlib import Path

import hydra
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import alpframe
from tests.cli.support import POOL, QUICK, QUIET, family, runs
from tests.data.test_openml import Site

NOTEBOOK = Path(__file__).parents[2] / "examples/study.ipynb"


def scores(metrics):
    return {key: value for key, value in metrics.items() if not key.endswith("_seconds")}


@pytest.mark.slow
def test_a_run_gives_the_commands_numbers(command, store, tables, capfd):
    line = "data.path=sets/a.csv data.target=y extender.mu=1.5 seed=2"
    typed = command(f"{line} task.figures=false")
    run = alpframe.run(*line.split(), "figure_format=svg")
    assert capfd.readouterr() == ("", "")
    assert scores(run.metrics) == scores(json.loads((typed.folder / "metrics.json").read_text()))
    written = pd.read_csv(typed.folder / "predictions.csv")
    pd.testing.assert_frame_equal(run.tables["predictions"], written)
    rows = pd.read_csv("sets/a.csv").iloc[written.row]
    assert run.model.predict(rows) == pytest.approx(written.prediction)
    assert len(run.curves["loocv_rmse"]) >= run.metrics["n_levels"]
    assert run.figures.keys() == {path.stem for path in run.folder.glob("*.svg")} != set()
    assert runs(store)[-1].info.run_id == run.run_id
    for shown in (repr(run), run._repr_html_()):
        assert f"{run.metrics['test_rmse']:.4g}" in shown


@pytest.mark.slow
def test_a_saved_models_predictions_are_a_table(tables):
    fitted = alpframe.run("data.path=sets/a.csv", "data.target=y", *QUIET)
    applied = alpframe.run(
        "task=predict", f"model={fitted.folder}", "data.path=sets/d.csv", QUIET[1]
    )
    expected = fitted.model.predict(pd.read_csv("sets/d.csv"))
    assert list(applied.tables["predictions"].prediction) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("extender=alpp", "Did you mean 'alp'"),
        ("extender.muu=2", "Did you mean 'extender.mu'"),
        ("extender=lp,alp", "call alpframe.sweep"),
        ("-m", "call alpframe.sweep"),
        ("--nonsense", "Unrecognized arguments"),
        ("task=compare", "alpframe.load_study"),
        ("seed=${nothing}", "'nothing' not found"),
    ],
)
def test_a_wrong_word_is_a_value_error(word, message):
    with pytest.raises(ValueError, match=message):
        alpframe.run(word)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_jobs_own_error_is_raised_by_a_run_and_is_a_warning_in_a_sweep(puppet):
    Path("fail-0").touch()
    with pytest.raises(RuntimeError, match=r"^<b>on cue</b>$"):
        alpframe.run("extender=puppet", *QUICK)
    with pytest.warns(UserWarning, match="The job extender.number=0 failed"):
        study = alpframe.sweep("extender=puppet", "extender.number=0,1", *QUICK)
    assert list(study.runs.status) == ["FAILED", "FINISHED"]
    with pytest.raises(RuntimeError, match="No job finished"):
        alpframe.sweep("extender=puppet", *QUICK)


@pytest.mark.slow
def test_the_callers_own_hydra_and_logging_are_left_alone():
    handlers = [*logging.getLogger().handlers]
    with hydra.initialize(version_base="1.2"):
        alpframe.sweep("extender=nn", *QUICK)
        assert hydra.compose(overrides=["+data=1"]) == {"data": 1}
        assert str(hydra.version.getbase()) == "1.2"
    assert logging.getLogger().handlers == handlers


@pytest.mark.slow
def test_a_notebooks_plugins_reach_the_workers():
    cell = (
        "import alpframe\n"
        "@alpframe.register('kernel', 'tent')\n"
        "class Tent(alpframe.Kernel):\n"
        "    def profile(self, r): return (1 + r) ** -6\n"
    )
    exec(cell, {"__name__": "__main__"})
    words = ("kernel=tent", "seed=0,1", *QUICK)
    pooled = alpframe.sweep(*words, *POOL.split()).runs
    np.testing.assert_allclose(pooled.test_rmse, alpframe.sweep(*words).runs.test_rmse)


@pytest.mark.slow
def test_sweeps_are_merged_from_folders_and_the_store_and_ranked_by_any_metric(command, store):
    first = alpframe.sweep("extender=lp,alp", "hydra.sweep.dir=one", *QUICK[:2])
    second = alpframe.sweep("extender=nn", "hydra.sweep.dir=two", *QUICK)
    parent_id = family(store)[0].info.run_id
    mae = pd.concat([first.runs, second.runs]).set_index("extender").test_mae.sort_values()
    merged = alpframe.load_study(parent_id, Path("two"), metric="test_mae")
    assert sorted(merged.runs.test_mae) == list(mae)

    Path("mlflow.db").unlink()
    outcome = command("task=compare task.run=[one,two] task.metric=test_mae")
    table = pd.read_csv(outcome.folder / "comparison.csv")
    assert list(table.method) == [f"extender={name}" for name in mae.index]
    assert list(table["mean"]) == pytest.approx(list(mae))
    assert "test_mae" in command("task=compare task.run=one task.metric=test_mea").err


@pytest.mark.slow
def test_the_notebook_defines_plugins_and_shows_a_summary_and_a_curve():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(len(cell.source.splitlines()) for cell in cells) < 25
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": "."}}).execute()
    shown = [output.data for cell in cells for output in cell.outputs if "data" in output]
    assert "mean_rank" in shown[0]["text/html"]
    assert "cauchy" in shown[0]["text/html"]
    assert "image/png" in shown[-1]


def test_every_public_name_can_be_had():
    assert all(callable(getattr(alpframe, name)) for name in alpframe.__all__)
    assert set(alpframe.__all__) <= set(dir(alpframe))
    assert not hasattr(alpframe, "nothing")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*repeat another")
def test_an_openml_sets_name_labels_its_results(store, monkeypatch, tmp_path):
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(tmp_path / "cache"))
    monkeypatch.setattr("sklearn.datasets._openml.urlopen", Site())
    words = ("data=openml", "extender=nn", "task.figures=false")
    for resume in ("false", "true"):
        runs = alpframe.sweep(*words, "data.id=61,561", f"resume={resume}").runs
        assert set(runs.data_set) == {"iris", "cpu"}
        assert set(runs.name) == {"data.id=61 (iris)", "data.id=561 (cpu)"}
    assert set(alpframe.load_study().runs.name) == set(runs.name)
    assert alpframe.run(*words, "data.id=61").name == "fit nn on iris"
