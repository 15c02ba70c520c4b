import subprocess
import sys

import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import StandardScaler

from alpframe.data import DataOptions, load_split


def diabetes(seed=0, **options):
    return load_split("diabetes", {}, DataOptions(**options), seed)


def test_random_split_is_a_seeded_partition():
    split = diabetes()
    assert sorted([*split.train_rows, *split.test_rows]) == list(range(442))
    assert len(split.test_rows) == 110
    assert list(diabetes().test_rows) == list(split.test_rows) != list(diabetes(1).test_rows)
    assert diabetes(1).digest == split.digest


def test_chronological_split_tests_on_the_last_rows():
    assert list(diabetes(split="chronological", test_size=0.1).test_rows) == list(range(398, 442))


def test_standardisation_learns_from_training_rows_only():
    X, y = load_diabetes(return_X_y=True, scaled=False)
    split = diabetes()
    scaler = StandardScaler().fit(X[split.train_rows])
    np.testing.assert_allclose(split.X_test, scaler.transform(X[split.test_rows]), atol=1e-12)
    np.testing.assert_array_equal(split.y_test, y[split.test_rows])


def test_a_separate_file_tests_with_its_columns_in_any_order(tmp_path):
    (tmp_path / "train.csv").write_text("a,b,y\n1,2,3\n4,5,6\n7,8,9\n")
    (tmp_path / "test.csv").write_text("y;b;a\n30;20;10\n")
    params = {"path": tmp_path / "train.csv", "test_path": tmp_path / "test.csv", "target": "y"}
    split = load_split("file", params, DataOptions(standardize=False), seed=0)
    assert split.X_train.tolist() == [[1, 2], [4, 5], [7, 8]]
    assert (split.X_test.tolist(), split.y_test.tolist()) == ([[10, 20]], [30])


@pytest.mark.parametrize(
    "options",
    [{"split": "randm"}, {"test_size": 1}, {"test_size": 0.999}, {"max_rows": 1}, {"pca": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"data.{next(iter(options))}"):
        diabetes(**options)


def test_max_rows_is_a_seeded_sample_that_is_then_split():
    X = load_diabetes(scaled=False).data
    split = diabetes(max_rows=100, standardize=False)
    assert (len(split.train_rows), len(split.test_rows)) == (75, 25)
    np.testing.assert_array_equal(split.X_train, X[split.train_rows])
    assert split.train_rows.max() > 400
    same, other = (list(diabetes(seed, max_rows=100).train_rows) for seed in (0, 1))
    assert list(split.train_rows) == same != other
    assert list(diabetes(max_rows=442).test_rows) == list(diabetes().test_rows)


def test_listing_the_datasets_needs_no_heavy_library():
    code = "import sys, alpframe.data; print(*{'pandas', 'pyarrow'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
