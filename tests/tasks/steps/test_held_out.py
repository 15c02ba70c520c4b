import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

from alpframe import ConformalExtender, create, held_out
from alpframe.tasks import TASKS


def fit(job, figures=False):
    return TASKS["fit"](job, figures=figures)


@pytest.fixture
def wave():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(size=(150, 2)), columns=["a", "b"])
    return table.assign(y=3 + np.sin(5 * table.a) + rng.normal(0, 0.05, 150))


@pytest.mark.parametrize("name", ["alp", "lp", "nn", pytest.param("cvlp", marks=pytest.mark.slow)])
def test_a_stray_target_is_named_and_the_predictions_are_a_table(name, wave, job_on):
    wave.loc[17, "y"] *= 10
    job = job_on(wave, options={"test_size": 0}, extender=create("extender", name))
    result = fit(job)
    (note,) = [note for note in result.notes if "held_out.csv" in note]
    assert f"{job.split.index[17]} has y = {wave.y[17]:.4g}, not about" in note
    assert ("leaves out 1" in note) == (name == "cvlp")
    table = result.tables["held_out"]
    assert table.row[table.stray].tolist() == [17]
    assert_allclose(table.target, wave.y)
    if name != "cvlp":
        assert_allclose(table.prediction, held_out(name, job.split.X_train, job.split.y_train))


def test_a_clean_table_has_no_note_and_an_extender_without_the_hook_no_table(wave, job_on):
    assert fit(job_on(wave)).notes == []
    assert "held_out" not in fit(job_on(wave, extender=Ridge())).tables


def test_importances_are_by_raw_column_and_drawn(wave, job_on):
    wave["kind"] = np.tile([*"pqr"], 50)
    wave["y"] += 3 * (wave.kind == "q")
    forest = ConformalExtender(extender=RandomForestRegressor(5, random_state=0), cv=2)
    result = fit(job_on(wave, extender=forest), figures=True)
    assert result.tables["importances"].column.tolist() == ["kind", "a", "b"]
    assert result.tables["importances"].importance.sum() == pytest.approx(1)
    assert "importances" in result.figures


def test_a_run_says_for_which_rows_of_a_design_its_error_holds(wave, job_on):
    wave[["a", "b"]] = (2 * wave[["a", "b"]]).round()
    notes = fit(job_on(wave, extender=ConformalExtender())).notes
    assert any("few levels of 'a', 'b'. cv_rmse holds" in note for note in notes)
