"""``data=`` in `alpframe.run` and `alpframe.sweep`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alpframe
from tests.cli.support import POOL, QUIET, family, fits

pytestmark = pytest.mark.slow


def table(seed):
    rows = pd.DataFrame(np.random.default_rng(seed).normal(size=(60, 2)), columns=["u", "v"])
    return rows.assign(kind=["a", "b", None] * 20, y=rows.u * rows.v)


def test_a_frame_gives_what_its_file_gives_and_stays_as_it_was():
    frame = table(0)
    frame.to_csv("t.csv", index=False)
    from_file = alpframe.run("data.path=t.csv", "data.target=y", *QUIET)
    from_frame = alpframe.run("data.target=y", *QUIET, data=frame)
    from_pair = alpframe.run(*QUIET, data=(frame.drop(columns="y"), frame.y))
    for run in (from_frame, from_pair):
        assert run.metrics["test_rmse"] == from_file.metrics["test_rmse"]
    placed = alpframe.run("task=predict", f"model={from_file.folder}", *QUIET, data=frame)
    assert list(placed.tables["predictions"].prediction) == list(from_file.model.predict(frame))
    assert frame.equals(table(0))
    with pytest.raises(ValueError, match="Pass them again as data="):
        alpframe.run(f"--config-dir={from_frame.folder}", *QUIET)


def test_three_methods_over_frames_and_a_resume_that_computes_nothing(store, puppet):
    data = {"v1.2": table(0), "red, [dry]*": table(1)}
    words = ["extender=alp,nn,puppet", "data.target=y", QUIET[0]]
    study = alpframe.sweep(*words, *POOL.split(), data=data)
    assert (len(study.summary()), set(study.runs.data_set)) == (3, set(data))
    assert "extender=nn data=v1.2 data.target=y" in {run.info.run_name for run in family(store)[1]}
    assert not [*Path().rglob("*.pickle")]

    again = alpframe.sweep(*words, *POOL.split(), "resume=true", data=data)
    pd.testing.assert_frame_equal(again.summary(), study.summary())
    assert (len(fits()), len(family(store)[1])) == (2, 6)
    assert set(alpframe.load_study().runs.data_set) == set(data)

    data["v1.2"].loc[0, "u"] += 1
    serial = alpframe.sweep(*words, "resume=true", data=data)
    assert (len(fits()), len(family(store)[1])) == (3, 9)
    assert (len(serial.summary()), set(serial.runs.data_set)) == (3, set(data))
    assert not [*Path().rglob("*.pickle")]


@pytest.mark.parametrize(
    ("words", "data", "error", "message"),
    [
        (["data=diabetes"], {"a": table(0)}, ValueError, "takes the place of data=diabetes"),
        ([], {}, ValueError, "holds no data sets"),
        ([], {1: table(0), "1": table(0)}, ValueError, "a name of its own"),
        ([], {"a": "t.csv"}, TypeError, "For a file, set data.path"),
        (["data.target=z"], {"a": table(0)}, ValueError, "data.target=z matches no column"),
    ],
)
def test_a_mistake_is_one_error_before_any_job(words, data, error, message):
    with pytest.raises(error, match=message):
        alpframe.sweep(*words, *QUIET, data=data)
    assert not [*Path().iterdir()]
