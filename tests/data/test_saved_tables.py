"""Tables as people save them: with a counter, a header of numbers, or a sheet for the test rows."""

import numpy as np
import pandas as pd
import pytest

from alpframe.data import InMemory

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)).round(3), columns=[*"uvy"])
COUNTER = np.arange(1, 41)


@pytest.mark.parametrize("name", ["row.names", "%No", "Obs", "S/N", "Sl. No", "X", "n"])
@pytest.mark.parametrize("values", [COUNTER, COUNTER - 1, COUNTER + (COUNTER > 25)])
def test_a_counter_is_no_feature_whatever_its_name(load, features, name, values):
    content = TABLE.set_axis(values).to_csv(index_label=name)
    split = load(content, target=3)
    assert (split.feature_names, split.target_names) == (["u", "v"], ["y"])
    assert any(repr(name) in note for note in split.notes)
    assert features(split, content) == TABLE[["u", "v"]].to_numpy().tolist()


def test_a_row_of_units_hides_no_counter(load):
    content = TABLE.set_axis(COUNTER).to_csv(index_label="Obs").replace("\n", "\n-,-,-,-\n", 1)
    assert load(content, target="y").feature_names == ["u", "v"]


def test_a_counter_may_stand_last_or_be_asked_for(load):
    table = InMemory(TABLE.assign(case=COUNTER))
    assert load(table, target="y").feature_names == ["u", "v"]
    assert load(table, features=["case", "u"]).feature_names == ["case", "u"]
    assert load(table, drop=["u", "v", "y"]).feature_names == ["case"]


@pytest.mark.parametrize("name", ["t", "x1", "Time (s)", "day_of_trial"])
def test_a_quantity_at_even_steps_stays_with_a_note(load, name):
    split = load(TABLE.set_axis(COUNTER).to_csv(index_label=name), target="y")
    assert split.feature_names[0] == name
    assert any("counts the rows" in note for note in split.notes)


@pytest.mark.parametrize("values", [COUNTER + 1980, COUNTER**2, COUNTER // 2, COUNTER % 40])
def test_other_whole_numbers_stay(load, values):
    assert "load" in load(TABLE.set_axis(values).to_csv(index_label="load")).feature_names


@pytest.mark.parametrize("target", ["Water", 1108])
def test_a_key_that_names_a_cell_of_the_first_line_makes_it_the_header(load, features, target):
    spectra = TABLE.iloc[:, [0, 1, 2, 0, 1, 2]].set_axis([*range(1100, 1110, 2), "water"], axis=1)
    split = load(spectra.to_csv(index=False), target=target)
    rest = spectra.drop(columns="water" if target == "Water" else target)
    assert split.X_train.tolist() == rest.to_numpy().tolist()
    for header in (True, False):
        assert features(split, rest.to_csv(index=False, header=header)) == split.X_train.tolist()


@pytest.mark.parametrize("target", [2, "last", "fat"])
def test_a_position_says_nothing_about_the_header(load, target):
    with pytest.raises(ValueError, match="could be the header or a row of data"):
        load(TABLE.set_axis([2, 4, 6], axis=1).to_csv(index=False), target=target)


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(tmp_path / "both.xlsx") as writer:
        TABLE[:30].to_excel(writer, sheet_name="calibration", index=False)
        TABLE[30:].to_excel(writer, sheet_name="validation", index=False)
    return tmp_path / "both.xlsx"


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_sheet_may_hold_the_test_rows(load, book):
    for keys in ({"test_sheet": "Validation"}, {"test_sheet": 1, "sheet": 0, "test_path": book}):
        split = load(book, target="y", test_size=0.25, **keys)
        assert [*split.y_train, None, *split.y_test] == [*TABLE.y[:30], None, *TABLE.y[30:]]
    with pytest.raises(ValueError, match=r"data.test_sheet=test is none of its sheets"):
        load(book, test_sheet="test")
    with pytest.raises(ValueError, match=r"table\.csv is no workbook"):
        load(TABLE.to_csv(), test_sheet=1)


def test_test_rows_that_are_mostly_training_rows_get_a_warning(load, book, recwarn):
    keys = {"target": "y", "test_size": 0.25}
    for test_path in (InMemory(TABLE[21:]), InMemory(TABLE.assign(y=-TABLE.y))):
        load(book, test_path=test_path, **keys)
    assert not [warning for warning in recwarn if "the same as" in str(warning.message)]
    with pytest.warns(UserWarning, match="30 of 30 test rows are the same as .*data.test_sheet"):
        load(book, test_path=book, **keys)
    with pytest.warns(UserWarning, match="30 of 40 test rows are the same as"):
        load(book, test_path=InMemory(TABLE[::-1]), **keys)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        load(pd.concat([TABLE] * 4).to_csv(index=False), **keys)
    assert "new rows. data.duplicates=drop" in str(caught[-1].message)
