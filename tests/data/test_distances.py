import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

pytestmark = pytest.mark.filterwarnings("ignore:new.csv")

POINTS = np.random.default_rng(0).normal(size=(12, 2))
D, NAMES = cdist(POINTS, POINTS), [f"p{i}" for i in range(12)]
TABLE = pd.DataFrame(D, NAMES, NAMES).assign(y=[np.nan, *range(11)])


def test_columns_are_split_as_the_rows_are(load, features):
    keys = {"target": "y", "test_size": 0.3, "max_rows": 10, "standardize": "auto"}
    split = load(TABLE.to_csv(), distances=True, **keys)
    train, test = split.train_rows, split.test_rows
    assert (len(train), len(test)) == (7, 3)
    np.testing.assert_array_equal(split.X_train, cdist(POINTS[train], POINTS[train]))
    np.testing.assert_array_equal(split.X_test, cdist(POINTS[test], POINTS[train]))
    np.testing.assert_array_equal(split.test_distances, cdist(POINTS[test], POINTS[test]))
    bare = (pd.DataFrame(X).to_csv(header=False, index=False) for X in (D, D[:, train]))
    for new in (TABLE.iloc[:, ::-1].to_csv(), *bare):
        assert features(split, new, header=None if new[0] == "," else False) == D[:, train].tolist()


def test_a_test_file_holds_distances_to_the_training_file(load, write):
    test = write(TABLE.iloc[9:, :9].to_csv(), "test.csv")
    split = load(TABLE.iloc[:9, :9].to_csv(), distances=True, test_path=test, test_size=0.5)
    assert (split.X_test.tolist(), split.test_distances) == (D[9:, :9].tolist(), None)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (TABLE, {}, "12 rows and 13 columns"),
        (TABLE, {"target": "y", "standardize": True}, "data.standardize would change"),
        (TABLE.mask(D[2, 3] == TABLE), {"target": "y"}, "distance is missing.*line 4"),
        (TABLE.iloc[::-1], {"target": "y"}, "another order"),
    ],
)
def test_what_is_no_table_of_distances_is_refused(load, table, keys, message):
    with pytest.raises(ValueError, match=message):
        load(table.to_csv(), distances=True, **keys)
