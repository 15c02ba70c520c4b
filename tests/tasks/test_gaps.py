"""Runs on tables with gaps: in the features, in labels, and in some of the targets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alpframe
from alpframe import ExtenderImputer
from alpframe.data import DataOptions, InMemory, load_split
from alpframe.tasks import TASKS, Job
from tests import plain
from tests.storage.models import FIXTURES

pytestmark = pytest.mark.filterwarnings("ignore:Filled missing values", "ignore:.* are novel")
FEATURES = ["a", "b", "c", "side"]


def measurements(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    a, c = rng.uniform(-1, 1, (2, n_rows))
    b = 100 + 40 * a**3 + rng.normal(0, 0.5, n_rows)
    table = pd.DataFrame({"a": a, "b": b, "c": c, "side": np.where(a > 0, "right", "left")})
    return table.assign(y=3 * a + c + rng.normal(0, 0.1, n_rows), z=a * c)


def blanked(table, columns=FEATURES, share=0.15):
    gaps = np.random.default_rng(1).random((len(table), len(columns))) < share
    return table.assign(**table[columns].mask(gaps))


def fit(table, extender="nn", target="y", task=None, params=None, **options):
    params = {
        "path": InMemory(table, "t"),
        "target": target,
        "features": FEATURES,
        **(params or {}),
    }
    job = Job("file", params, DataOptions(**options), alpframe.create("extender", extender))
    return TASKS["fit"](job, figures=False, **(task or {})), job.split


def run(*keys, data=None, folder):
    quiet = "tracking.enabled=false", f"hydra.run.dir={folder}"
    return alpframe.run(*keys, *quiet, data=data)


def test_impute_beats_the_median_whose_note_points_to_it():
    table = blanked(measurements(400), ["a", "side"], 0.3)
    (imputed, split), (median, usual) = (fit(table, missing=how) for how in ("impute", "median"))
    assert imputed.metrics["test_rmse"] < 0.7 * median.metrics["test_rmse"]
    assert "data.missing=impute fills them" in " ".join(usual.notes)
    assert "in 'a', 'side' from their rows' other values" in " ".join(split.notes).replace(
        " and", ","
    )


@pytest.mark.parametrize("options", [{}, {"pca": 3, "clip": 2}, {"periodic": {"c": 2}}])
@pytest.mark.parametrize("target", ["y", "high"])
def test_the_saved_model_fills_new_rows_as_the_run_did(options, target, tmp_path):
    table = blanked(measurements(120)).assign(high=lambda t: np.where(t.y > 0, "yes", "no"))
    result, split = fit(table, target=target, missing="impute", **options)
    alpframe.save(result.model, tmp_path / "model.npz")
    model, rows = alpframe.load(tmp_path / "model.npz"), table.iloc[split.test_rows]
    expected = result.tables["predictions"].prediction
    for predicted in (model.predict(rows), model.predict_frame(rows).prediction):
        assert pytest.approx(list(expected)) == list(predicted)


def test_a_gap_in_a_column_that_had_none_is_filled_and_reported():
    model = fit(measurements(200), missing="impute", standardize=False)[0].model
    row = pd.DataFrame({"a": [0.8], "b": np.nan, "c": 0, "side": None})
    with pytest.warns(UserWarning, match="Filled missing values in .*b.*side.* other values"):
        assert_allclose(model.transform(row), [[0.8, 120.5, 0, 0, 1]], atol=0.05, rtol=0.03)


@pytest.mark.parametrize("missing", ["median", "impute"])
def test_intervals_hold_the_doubt_of_the_filling_and_only_where_there_is_any(missing, tmp_path):
    alpframe.save(fit(measurements(200), "cvlp", missing=missing)[0].model, tmp_path / "model.npz")
    model, new = alpframe.load(tmp_path / "model.npz"), measurements(400, seed=1)
    whole, said = model.predict_frame(new), model.predict_frame(gapped := blanked(new))
    has_gap = gapped.isna().any(axis=1)
    assert 0.85 < new.y.between(said.lower, said.upper)[has_gap].mean() < 0.99
    assert said.prediction.between(said.lower, said.upper).all()
    assert_allclose(said[["lower", "upper"]][~has_gap], whole[["lower", "upper"]][~has_gap])
    # b gives a away, whereas nothing tells c.
    widths = [(said.upper - said.lower)[gapped[name].isna()].median() for name in "ac"]
    assert missing == "median" or widths[0] < 0.8 * widths[1]


def test_an_old_model_says_that_its_intervals_lack_that_doubt():
    rows = pd.read_csv(FIXTURES / "format3/rows.csv")[:9]
    with pytest.warns(UserWarning, match="leave out the doubt of the filling"):
        alpframe.load(FIXTURES / "format3/cvlp.npz").predict_frame(rows)


def test_load_split_takes_the_imputer():
    params, options = (
        {"path": InMemory(blanked(measurements(40)), "t")},
        DataOptions(missing="impute"),
    )
    with pytest.raises(ValueError, match="imputer="):
        load_split("file", params, options, 0)
    assert np.isfinite(
        load_split("file", params, options, 0, imputer=ExtenderImputer()).X_test
    ).all()


def test_a_table_too_wide_to_impute_is_refused():
    wide = InMemory(pd.DataFrame(np.random.default_rng(0).random((9, 2001))), "t")
    with pytest.raises(ValueError, match=r"at most 2,000 columns.*data\.missing=median"):
        Job("file", {"path": wide}, DataOptions(missing="impute")).split  # noqa: B018


@pytest.mark.parametrize("extender", ["nn", "cvlp"])
def test_a_row_that_lacks_one_target_trains_the_other(extender, tmp_path):
    table = measurements(120)
    table.loc[40:, "z"] = np.nan
    result, split = fit(
        table, extender, ["z", "y"], {"validation_folds": 2 if extender == "nn" else None}
    )
    assert split.test_rows.max() < 40
    assert len(split.train_rows) + len(split.test_rows) == 120
    said = result.tables["predictions"]
    for column, name in enumerate("zy"):
        known = ~np.isnan(split.y_train[:, column])
        alone = alpframe.create("extender", extender)
        alone.fit(split.X_train[known], split.y_train[known, column])
        assert_allclose(said[f"prediction_{name}"], alone.predict(split.X_test))
    assert ("lower_z" in said) == (extender == "cvlp")
    assert np.isfinite(list(result.metrics.values())).all()
    alpframe.save(result.model, tmp_path / "model.npz")
    again = alpframe.load(tmp_path / "model.npz").predict(table.iloc[split.test_rows])
    assert_allclose(again[:, 1], said.prediction_y)


def test_such_rows_do_not_train_if_they_belong_with_the_test_rows():
    table = blanked(measurements(120), ["z"], 0.4).assign(patient=np.arange(120) // 4)
    split = fit(table, target=["y", "z"], params={"groups": "patient"})[1]
    assert not set(split.train_rows // 4) & set(split.test_rows // 4)
    split = fit(table, target=["y", "z"], split="chronological")[1]
    assert_array_equal(split.train_rows, np.arange(split.test_rows[0]))


def test_a_target_without_values_is_named():
    with pytest.raises(ValueError, match="'z' has a value in 0 of the training rows"):
        fit(measurements(30).assign(z=np.nan), target=["y", "z"])


def test_task_impute_writes_the_users_own_table_back(tmp_path):
    truth = measurements(300).round(4).drop(columns="z")
    truth.insert(0, "sample", [f"s{i:03}" for i in range(300)])
    truth = truth.assign(visits=np.arange(300) % 7, flat=2.5, empty=np.nan)
    truth["day"] = (
        pd.Timestamp("2020-06-01") + pd.to_timedelta((90 * truth.a).round(), "D")
    ).astype(str)
    table = blanked(truth, ["b", "side", "y", "flat", "day"])
    table.to_csv(tmp_path / "table.csv", index=False, sep=";", decimal=",")
    keys = "task=impute", f"data.path={tmp_path / 'table.csv'}", "data.target=y"
    done = run(*keys, "data.dates=number", folder=tmp_path / "run")
    imputed, record, columns = (
        pd.read_csv(done.folder / f"{name}.csv") for name in ("imputed", "filled", "columns")
    )

    assert list(imputed) == list(table)
    pd.testing.assert_frame_equal(imputed.mask(table.isna()).fillna(0), table.fillna(0))
    assert list(imputed.columns[imputed.isna().any()]) == ["y", "empty"]
    assert "Left the gaps in 'empty'" in " ".join(done.notes)
    assert (imputed.flat == 2.5).all()
    assert np.mean(imputed.side == truth.side) > 0.98
    assert (pd.to_datetime(imputed.day) - pd.to_datetime(truth.day)).abs().max().days <= 3

    gaps = table[["b", "side", "flat", "day"]].isna().stack()
    assert set(zip(record.row, record.column, strict=True)) == set(gaps.index[gaps])
    assert done.metrics["n_filled"] == len(record) == columns.n_filled.sum()
    b, was_gap = columns.set_index("column").loc["b"], table.b.isna()
    assert b.error == pytest.approx(plain.rmse(imputed.b[was_gap], truth.b[was_gap]), rel=0.6)
    assert b.median_error == pytest.approx(truth.b.std(), rel=0.4)
    assert done.metrics["error_over_median"] < 0.3


def test_task_impute_takes_any_extender_angles_and_rows_with_nothing(tmp_path):
    turn = np.random.default_rng(0).uniform(-180, 180, 150)
    table = pd.DataFrame(
        {"turn": turn, "x": np.cos(np.radians(turn)), "v": np.sin(np.radians(turn))}
    )
    table.loc[:19, "turn"], table.loc[149] = np.nan, np.nan
    done = run(
        "task=impute", "extender=nn", "data.periodic={turn:360}", data=table, folder=tmp_path
    )
    imputed = done.tables["imputed"]
    assert_allclose(imputed.turn[:20], turn[:20], atol=3)
    assert imputed.notna().all(axis=None)
    assert "1 row with no value in any feature" in " ".join(done.notes)


def test_task_impute_gives_a_label_the_type_of_its_column(tmp_path):
    table = measurements(60).assign(side=lambda t: (t.a > 0).astype(object))[["a", "side"]]
    imputed = run("task=impute", data=blanked(table, ["side"]), folder=tmp_path).tables["imputed"]
    assert np.mean(imputed.side == table.side) > 0.95


def test_a_row_with_no_feature_gets_a_note_under_the_median_too():
    table = measurements(40)
    table.loc[0, FEATURES] = np.nan
    result, split = fit(table)
    assert "Gave the typical values to 1 row with no feature at all." in split.notes
    with pytest.warns(UserWarning, match="1 row with no feature at all"):
        result.model.predict(table[:2])
