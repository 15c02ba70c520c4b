from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpframe

MIXED = """\
a,site,day,flat,name,empty,y
1,north,2024-01-01,0.1,Ann,,1
,south,2024-01-02,0.1,Bob,,2
3,north,2024-01-04,0.1,Cy,,3
8,,2024-01-08,0.1,Di,,4
5,south,2024-01-09,0.1,Ed,,
4,south,2024-01-10,0.1,Flo,,6
"""


def days(*day):
    return (date(*day) - date(1970, 1, 1)).days


def test_defaults_and_their_notes(load):
    split = load(MIXED, target="y")
    assert split.feature_names == ["a", "site=north", "site=south"]
    assert split.X_train.tolist() == [[1, 1, 0], [3.5, 0, 1], [3, 1, 0], [8, 0, 0], [4, 0, 1]]
    for name in ("a", "site", "day", "flat", "name", "empty", "y"):
        assert any(repr(name) in note for note in split.notes), name


def test_other_settings(load):
    split = load(MIXED, target="y", missing="drop", text="drop", dates="number", constant="keep")
    assert split.feature_names == ["a", "day", "flat"]
    assert split.X_train[:, 0].tolist() == [1, 3, 8, 4]
    assert split.X_train[1].tolist() == [3, days(2024, 1, 4), 0.1]


@pytest.mark.parametrize(
    ("key", "column"), [("missing", "a"), ("text", "site"), ("dates", "day"), ("constant", "flat")]
)
def test_each_setting_can_refuse(load, key, column):
    with pytest.raises(ValueError, match=f"'{column}'.*data.{key}"):
        load(MIXED, target="y", **{key: "error"})


def test_nothing_is_learnt_from_test_rows(load):
    content = "a,b,c\n1,v,0\n3,v,0\n5,u,0\n3,u,0\n,w,1\n999,v,2\n"
    split = load(content, split="chronological", test_size=1 / 3, standardize=True, clip=2)
    assert split.feature_names == ["a", "b=u", "b=v"]
    np.testing.assert_allclose(split.X_test, [[0, 0, 0], [2, 0, 1]])
    assert any("'w'" in note for note in split.notes)


@pytest.mark.parametrize("standardize", [False, True])
def test_clip_is_in_training_deviations(load, standardize):
    values = np.array([1.0, 2, 3, 4, 5, 6, 7, 100])
    split = load("a\n" + "\n".join(map(str, values)), clip=1.5, standardize=standardize)
    z = np.clip((values - values.mean()) / values.std(), -1.5, 1.5)
    expected = z if standardize else z * values.std() + values.mean()
    np.testing.assert_allclose(split.X_train[:, 0], expected)


def test_a_kept_constant_does_not_blow_up_new_values(load):
    split = load("a,b\n1,0.1\n2,0.1\n4,0.1\n", constant="keep", standardize=True)
    assert split.preprocessor.transform([[1, 0.2]])[0, 1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("cells", "keys", "expected"),
    [
        (["02/01/2024", "31/01/2024"], {}, days(2024, 1, 2)),
        (["02/01/2024", "01/31/2024"], {}, days(2024, 2, 1)),
        (["02.01.2024", "03.01.2024"], {"date_format": "%d.%m.%Y"}, days(2024, 1, 2)),
        (["2 Jan 2024", "3 Feb 2024"], {}, days(2024, 1, 2)),
        (["2024-01-02T13:00+01:00", "2024-07-02T13:00+02:00"], {}, days(2024, 1, 2) + 0.5),
        (["06:00", "24:00"], {}, 0.25),
    ],
)
def test_dates_as_numbers(load, cells, keys, expected):
    content = "when,y\n" + "".join(f"{cell},1\n" for cell in cells)
    assert load(content, target="y", dates="number", **keys).X_train[0, 0] == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["02/01/2024", "03/01/2024"], "day or the month first"),
        (["2024-01-02", "2024-01-03", "soon"], "line 4 has 'soon'"),
    ],
)
def test_unclear_dates_name_the_setting(load, cells, message):
    with pytest.raises(ValueError, match=f"{message}.*data.date_format"):
        load("when,y\n" + "".join(f"{cell},1\n" for cell in cells), target="y", dates="number")


@pytest.mark.parametrize("extreme", ["1e300", "1e-200"])
def test_values_that_cannot_be_standardised_are_refused(load, extreme):
    with pytest.raises(ValueError, match="'a' are too large"):
        load(f"a\n0\n{extreme}\n")


def test_duplicates_warn_and_can_be_dropped(load):
    content = "a,y\n1,2\n1,2\n1,3\n4,5\n"
    with pytest.warns(UserWarning, match="1 of 4 training rows repeat.*optimistic"):
        load(content, target="y")
    split = load(content, target="y", duplicates="drop")
    assert (split.train_rows.tolist(), split.notes) == (
        [0, 2, 3],
        ["Dropped 1 duplicate row (data.duplicates)."],
    )


def test_a_saved_preprocessor_matches_columns_by_name(load, tmp_path):
    alpframe.save(load(MIXED, target="y", dates="number").preprocessor, tmp_path / "model.npz")
    preprocessor = alpframe.load(tmp_path / "model.npz")
    new = pd.DataFrame(
        {"other": 0, "DAY": pd.to_datetime(["2025-03-01"]), " site": "south", "a": 7}
    )
    assert preprocessor.transform(new).tolist() == [[7, days(2025, 3, 1), 0, 1]]
    with pytest.raises(ValueError, match="needed but missing: 'a'"):
        preprocessor.transform(new.drop(columns="a"))
    with pytest.raises(ValueError, match="row 0 has 'seven'"):
        preprocessor.transform(new.assign(a="seven"))
    with pytest.warns(UserWarning, match="Filled missing values in 'a'"):
        assert preprocessor.transform(new.assign(a=None))[0, 0] == 3.5
    with pytest.warns(UserWarning, match="match no category: 'east'"):
        assert preprocessor.transform(new.assign(**{" site": "east"}))[0, 2:].tolist() == [0, 0]


def test_arrays_may_come_with_or_without_the_dropped_columns(load):
    preprocessor = load("a,flat,b\n1,0,2\n3,0,5\n").preprocessor
    rows = np.array([[7.0, 8.0]])
    assert (
        preprocessor.transform([[7, 0, 8]]).tolist()
        == preprocessor.transform(rows).tolist()
        == [[7, 8]]
    )
    with pytest.raises(ValueError, match="rows of 3 values"):
        preprocessor.transform([[7]])
