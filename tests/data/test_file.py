import numpy as np
import pytest

from alpframe.data.readers import Purpose, ReadOptions, read_whole

TABLE = "x1,x2,Speed [m/s],y_a,y_b\n1,2,3,4,5\n7,9,8,6,0\n3,1,4,1,5\n"


@pytest.mark.parametrize(
    ("keys", "features", "targets"),
    [
        ({}, ["x1", "x2", "Speed [m/s]", "y_a", "y_b"], []),
        ({"target": "y_*"}, ["x1", "x2", "Speed [m/s]"], ["y_a", "y_b"]),
        ({"target": [-1, 0], "drop": "Y_?"}, ["x2", "Speed [m/s]"], ["y_b", "x1"]),
        ({"target": " speed  [M/S]", "features": ":3"}, ["x1", "x2"], ["Speed [m/s]"]),
        ({"target": "last", "features": ["*[m/s]", "x1"]}, ["Speed [m/s]", "x1"], ["y_b"]),
        ({"target": 3, "weight": "x1", "groups": "x2"}, ["Speed [m/s]", "y_b"], ["y_a"]),
    ],
)
def test_columns_are_picked_by_name_position_or_pattern(load, keys, features, targets):
    split = load(TABLE, **keys)
    assert (split.feature_names, split.target_names) == (features, targets)
    assert np.shape(split.y_train) == {0: (), 1: (3,), 2: (3, 2)}[len(targets)]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (TABLE, {"target": "y_aa"}, r"Did you mean 'y_a'\? The columns are 'x1', .*'y_b'"),
        (TABLE, {"drop": 5}, "data.drop=5 matches no column"),
        (TABLE, {"drop": "*"}, "No column is left"),
        (TABLE, {"weight": "x?"}, "data.weight must be one column"),
        ("ab,AB\n1,2\n3,5\n", {"target": "Ab"}, "could be 'ab', 'AB'"),
        ("a,b,c,1\n1,2,3,7\n3,5,1,2\n", {"target": 1}, "both a name and a position"),
        ("a,y,z\n1,2,u\n3,5,v\n", {"target": ["y", "z"]}, "must all be numbers"),
        ("a,w\n1,1\n2,-1\n", {"weight": "w"}, "'w' is missing or negative at line 3"),
        ("a,g\n1,u\n2,\n", {"groups": "g"}, "'g' is missing at line 3"),
        ("a,y\n" + "".join(f"{i},n{i}\n" for i in range(150)), {"target": "y"}, "too many"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_choices_of_columns_are_explained(load, content, keys, message):
    with pytest.raises(ValueError, match=message):
        load(content, **keys)


def test_a_task_that_needs_a_target_lists_the_columns(load):
    with pytest.raises(ValueError, match=r"data\.target.*'x1', 'x2'"):
        load(TABLE).require_target()


def test_a_dropped_column_may_hold_anything(load):
    split = load('a,b\n1,"1,234"\n2,oops\n3,5\n', drop="b")
    assert split.X_train.tolist() == [[1], [2], [3]]


def test_text_targets_are_class_labels(load):
    split = load("a,y\n1,+\n2, - \n3,NA\n4,none\n", target="y")
    assert (split.y_train.tolist(), split.y_train.dtype.kind) == (["+", "-", "none"], "U")
    assert "Dropped 1 row with no value in 'y', first at line 4." in split.notes


def test_categorical_makes_labels_of_numbers(load):
    split = load("a,y\n1,1\n2.0,2\n2,3+\n", target="y", categorical=["a", "y"])
    assert (split.feature_names, split.y_train.tolist()) == (["a=1", "a=2"], ["1", "2", "3+"])


def test_weights_follow_their_rows_and_groups_stay_together(load):
    rows = "".join(f"{i},{10 * i},{10**18 + i % 8}\n" for i in range(40))
    split = load(f"a,w,g\n{rows}", weight="w", groups="g", test_size=0.25)
    np.testing.assert_array_equal(split.weights_train, 10 * split.X_train[:, 0])
    np.testing.assert_array_equal(split.weights_test, 10 * split.X_test[:, 0])
    np.testing.assert_array_equal(split.groups_train, split.train_rows % 8)
    assert len(split.test_rows) == 10
    assert not set(split.train_rows % 8) & set(split.test_rows % 8)


def test_a_test_file_is_read_on_its_own_terms_and_named_in_errors(load, write):
    train, keys = "a,g,y\n1,u,2\n3,v,5\n", {"target": "y", "groups": "g", "test_size": 0.5}
    split = load(
        train, test_path=write("note;Y;A\nhi;1,5;2,5\nTotal;1,5;2,5\n", "test.csv"), **keys
    )
    assert (split.X_test.tolist(), split.y_test.tolist()) == ([[2.5]], [1.5])
    with pytest.raises(ValueError, match=r"line 3 of test\.csv has 'oops'"):
        load(train, test_path=write("a,y\n1,2\noops,3\n4,5\n", "test.csv"), **keys)
    with pytest.raises(ValueError, match=r"test\.csv: These columns are needed but missing: 'y'"):
        load(train, test_path=write("a,z\n1,2\n", "test.csv"), **keys)


def test_a_file_is_read_again_only_when_it_changes(load, write):
    path = write("a,y\n1,2\n3,5\n")
    for_target = ReadOptions(purpose=Purpose(names=("y",)))
    assert read_whole(path, ReadOptions())[1] is read_whole(path, for_target)[1]
    before = load(path).digest
    assert load("a;y\r\n1.0;2\r\n3;5").digest == before != load("a,y\n1,2\n3,50\n").digest


@pytest.mark.filterwarnings("ignore:.*repeat another")
@pytest.mark.parametrize(
    ("name", "keys", "n_rows", "n_columns"),
    [
        ("Concrete_Data.xls", {"target": "last"}, 1030, 9),
        ("airfoil_self_noise.dat", {"target": -1}, 1503, 6),
        ("winequality-red.csv", {"target": "quality"}, 1599, 12),
        ("Folds5x2_pp.xlsx", {"target": "PE"}, 9568, 5),
        ("power_plant.txt", {"target": "last"}, 9568, 5),
        ("kin8nm.txt", {"target": "last"}, 8192, 9),
        ("CASP.csv", {"target": "RMSD"}, 45730, 10),
        ("housing.csv", {"target": "median_house_value"}, 20640, 10),
        ("COIL20.mat", {"target": "Y"}, 1440, 1025),
        ("723170TYA.CSV", {"target": "GHI (W/m^2)"}, 8760, 71),
        (
            "solar/gefs5_1994_2007.csv.gz",
            {"target": "y_mean98", "drop": ["Date", "y_*"]},
            5113,
            376,
        ),
    ],
)
@pytest.mark.slow
def test_public_files_need_only_a_target(load, real_data, name, keys, n_rows, n_columns):
    split = load(real_data(name), **keys)
    assert (len(split.X_train), len(split.preprocessor.offered) + 1) == (n_rows, n_columns)
    assert np.isfinite(split.X_train).all()
    assert np.isfinite(split.y_train).all()
