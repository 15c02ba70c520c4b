import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from alpframe import AdaptiveLaplacianPyramid, DiffusionMap, save
from alpframe.data.readers.source import chunk_rows
from alpframe.tasks import TASKS


@pytest.fixture
def apply_to(job_on, tmp_path):
    """Save a model, and return what task=predict writes for a table."""

    def apply(model, table, **options):
        save(model, tmp_path / "model.npz")
        job = job_on(table, target=None, model=tmp_path / "model.npz")
        result = TASKS["predict"](job, **options)
        assert result.metrics["n_rows"] == len(table)
        return pd.read_csv(*result.files, dtype={"code": str}, keep_default_na=False)

    return apply


@pytest.fixture
def fitted(table, job_on):
    return TASKS["fit"](job_on(table, embedder=DiffusionMap()), figures=False)


def test_columns_in_any_order_give_what_the_fit_gave_its_test_rows(fitted, table, apply_to):
    expected = fitted.tables["predictions"]
    rows = table.iloc[expected["row"]].assign(remark="spare")[["c", "remark", "b", "a"]]
    pd.testing.assert_frame_equal(
        apply_to(fitted.model, rows), expected.drop(columns=["row", "target"])
    )
    assert fitted.model.predict_frame(rows).index.equals(rows.index)


def test_ids_are_copied_as_written(fitted, table, apply_to):
    codes = ["007", "1e3", "NA", "a,b"]
    written = apply_to(fitted.model, table[:4].assign(code=codes), id_column="code")
    assert list(written.columns[:2]) == ["code", "prediction"]
    assert list(written["code"]) == codes


def test_an_id_column_never_displaces_a_result(fitted, table, apply_to):
    written = apply_to(fitted.model, table[:2].assign(prediction=[8, 9]), id_column="prediction")
    assert list(written["id_prediction"]) == [8, 9]
    assert_allclose(written["prediction"], fitted.model.predict(table[:2]))


@pytest.mark.slow
def test_many_chunks_keep_their_order_and_a_late_bad_row_leaves_no_file(job_on, apply_to, tmp_path):
    line = pd.DataFrame({"x": np.arange(20.0), "y": np.arange(20.0)})
    model = TASKS["fit"](job_on(line), figures=False).model
    rows = pd.DataFrame({"x": np.random.default_rng(0).integers(20, size=chunk_rows(1) + 3)})
    assert_allclose(apply_to(model, rows)["prediction"], model.predict(rows))

    (tmp_path / "predictions.csv").unlink()
    with pytest.raises(ValueError, match="oops"):
        apply_to(model, pd.DataFrame({"x": [*rows.x, "oops"]}))
    assert not (tmp_path / "predictions.csv").exists()


def test_a_missing_column_is_named(fitted, table, apply_to):
    with pytest.raises(ValueError, match="'b'"):
        apply_to(fitted.model, table.drop(columns="b"))


def test_a_bare_estimator_is_turned_away_with_a_remedy(table, apply_to):
    with pytest.raises(ValueError, match=r"bare AdaptiveLaplacianPyramid.*alpframe\.load"):
        apply_to(AdaptiveLaplacianPyramid().fit(table[["a"]], table.y), table)
