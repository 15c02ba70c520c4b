import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from alpframe.data import read_chunks

FIXTURES = Path(__file__).parent / "fixtures"
X = np.arange(18.0).reshape(6, 3) ** 2 % 7


@pytest.mark.parametrize(
    ("variable", "expected"),
    [(None, X), ("dense", X + 1), ("by_column", 2 * X), ("X_pca", X[:, :2] - 3)],
)
def test_anndata_matrices(load, variable, expected):
    split = load(FIXTURES / "cells.h5ad", target="age", variable=variable)
    np.testing.assert_array_equal(split.X_train, expected)
    assert split.y_train.tolist() == [1.5, 2, 3, 4, 5, 6]


@pytest.mark.filterwarnings("ignore:cells.h5ad")
def test_anndata_annotations_are_targets_features_and_ids(load):
    path = FIXTURES / "cells.h5ad"
    assert load(path, target="leiden").y_train.tolist() == list("010101")
    split = load(path, features=["g2", "reads"])
    assert split.X_train.T.tolist() == [X[:, 1].tolist(), [1, 4, 3, 4, 5, 6]]
    ((_, ids),) = read_chunks("file", {"path": path}, split.preprocessor, id_column="obs_names")
    assert ids.tolist() == [f"cell{i}" for i in range(6)]


def test_matlab_7_3(load):
    split = load(FIXTURES / "v73.mat", target="Y")
    np.testing.assert_array_equal(split.X_train, X)
    assert split.y_train.tolist() == [0, 1, 2, 3, 4, 5]


def test_matlab_cell_array_of_labels(load, tmp_path):
    labels = np.array(["cat", "mouse"] * 3, dtype=object)
    savemat(tmp_path / "a.mat", {"meas": X, "species": labels, "about": {"year": 2024}})
    assert load(tmp_path / "a.mat", target="species").y_train.tolist() == labels.tolist()


def test_several_matrices_need_a_name_and_images_are_flattened(load, tmp_path):
    np.savez(tmp_path / "a.npz", images=np.arange(24).reshape(6, 2, 2), Y=X[:, :2])
    with pytest.raises(ValueError, match=r"data\.variable.*images \(6, 2, 2\), Y \(6, 2\)"):
        load(tmp_path / "a.npz")
    split = load(tmp_path / "a.npz", variable="images", target="Y.*")
    assert split.X_train[1].tolist() == [4, 5, 6, 7]
    np.testing.assert_array_equal(split.y_train, X[:, :2])


@pytest.mark.parametrize(
    ("array", "message"), [(X * 1j, "complex"), (X.astype(object), "[Oo]bject")]
)
def test_arrays_that_are_no_real_numbers_are_refused(load, tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "a.npy")


@pytest.mark.parametrize("sheet", [None, "days", 1])
def test_old_excel_with_dates_and_booleans(load, sheet):
    split = load(FIXTURES / "days.xls", target="y", sheet=sheet, dates="number")
    assert split.feature_names == ["day", "a", "ok=False", "ok=True"]
    assert split.X_train[1].tolist() == [54 * 365 + 13 + 1, 1.125, 0, 1]


def test_an_unknown_sheet_lists_the_sheets(load):
    with pytest.raises(ValueError, match="'About', 'Days'"):
        load(FIXTURES / "days.xls", sheet="Nights")


def test_stored_numbers_are_untouched_by_the_decimal_mark_of_text_cells(load, tmp_path):
    pd.DataFrame({"a": [1.234, "2,5", "1.234"]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert load(tmp_path / "a.xlsx").X_train.ravel().tolist() == [1.234, 2.5, 1234]


BIG = np.zeros((2000, 100))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.csv", lambda path: path.write_bytes(b"0,0\n" * 400_000)),
        ("a.csv.gz", lambda path: path.write_bytes(gzip.compress(b"0" * 2_000_000))),
        ("cells.csv", lambda path: np.savetxt(path, BIG, "%d")),
        ("a.npy", lambda path: np.save(path, BIG)),
        ("a.npz", lambda path: np.savez_compressed(path, X=BIG)),
        ("sparse.npz", lambda path: sparse.save_npz(path, sparse.csr_array(BIG))),
        ("a.mat", lambda path: savemat(path, {"X": BIG}, do_compression=True)),
        ("a.parquet", lambda path: pd.DataFrame(BIG).rename(columns=str).to_parquet(path)),
        (
            "a.xlsx",
            lambda path: pd.DataFrame({"a": [f"{i:30000}" for i in range(50)]}).to_excel(path),
        ),
    ],
)
def test_too_much_data_is_refused_whatever_the_packing(load, tmp_path, name, save):
    save(tmp_path / name)
    with pytest.raises(MemoryError, match=rf"{name}.*limit is 0\.001 GB.*data\.max_gb"):
        load(tmp_path / name, max_gb=0.001)


def test_the_default_limit_refuses_a_terabyte(load, tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array((10**6, 10**6)))
    with pytest.raises(MemoryError, match=r"data\.max_gb"):
        load(tmp_path / "a.npz")
