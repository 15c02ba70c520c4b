import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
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
@pytest.mark.anndata
def test_anndata_matrices(load, variable, expected):
    split = load(FIXTURES / "cells.h5ad", target="age", variable=variable)
    np.testing.assert_array_equal(split.X_train, expected)
    assert split.y_train.tolist() == [1.5, 2, 3, 4, 5, 6]


@pytest.mark.anndata
@pytest.mark.filterwarnings("ignore:cells.h5ad")
def test_anndata_annotations_are_targets_features_and_ids(load):
    path = FIXTURES / "cells.h5ad"
    assert load(path, target="leiden").y_train.tolist() == list("010101")
    split = load(path, features=["g2", "reads"])
    assert split.X_train.T.tolist() == [X[:, 1].tolist(), [1, 4, 3, 4, 5, 6]]
    ((_, ids),) = read_chunks("file", {"path": path}, split.preprocessor, id_column="obs_names")
    assert ids.tolist() == [f"cell{i}" for i in range(6)]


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


@pytest.mark.slow
def test_the_default_limit_refuses_a_terabyte(load, tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array((10**6, 125_000)))
    with pytest.raises(MemoryError, match=r"data\.pca.*data\.max_gb"):
        load(tmp_path / "a.npz")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_sound_file_is_not_called_damaged_under_ulimit(load, tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", float, (10**6, 50))  # takes no disk
    load("1,2\n3,5\n")  # imports are done
    process = psutil.Process()
    before = process.rlimit(psutil.RLIMIT_AS)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + 2 * 10**8, before[1]))
    try:
        for max_gb in (None, 10):
            with pytest.raises(MemoryError, match=r"a\.npy: .*limit"):
                load(tmp_path / "a.npy", max_gb=max_gb)
    finally:
        process.rlimit(psutil.RLIMIT_AS, before)


@pytest.mark.parametrize("name", ["time ", " time", "ti\u00a0me"])
def test_a_parquet_index_is_no_feature_however_it_is_spaced(load, tmp_path, name):
    frame = pd.DataFrame(X, pd.Index([3, 1, 4, 15, 9, 2], name=name), ["a", "b", "c"])
    frame.to_parquet(tmp_path / "a.parquet")
    split = load(tmp_path / "a.parquet")
    assert (split.feature_names, split.ids.tolist()) == (["a", "b", "c"], frame.index.tolist())


def test_unused_arrays_do_not_block_an_npz(load, tmp_path):
    np.savez_compressed(tmp_path / "a.npz", X=X, big=BIG, names=np.array(["a", None]))
    np.testing.assert_array_equal(load(tmp_path / "a.npz", max_gb=0.001).X_train, X)
    with pytest.raises(ValueError, match=r"Python objects \(names\)"):
        load(tmp_path / "a.npz", target="names")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"FCS3.0         256    2000", "FCS"),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R data"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"ARROW1\0\0", "Feather"),
        (b"CDF\1\0\0", "netCDF"),
        (gzip.compress(b"\x93NUMPY\1\0", mtime=0), "packed binary"),
        (b"[[1, 2],\n[3, 4],\n[5, 7]]", "JSON"),
        (b'{"a": 1, "b": 2}\n{"a": 3, "b": 5}\n', "JSON"),
        (b"##fileformat=VCFv4.2\n#CHROM\tPOS\n1\t5\n2\t7\n", "VCF"),
        (b"ITEM: TIMESTEP\n0\nITEM: ATOMS id x\n1 0.5\n2 0.7\n", "LAMMPS"),
        (b"2\nwater\nO 0.0 0.0 0.1\nH 0.0 0.7 -0.4\n", "XYZ"),
        (b"box\n 2\n    1SOL     OW    1   0.126   1.624   1.679\n", r"\.gro"),
        (b"HEADER\nATOM      1  N   MET A   1      27.340  24.430   2.614  1.00\n", "PDB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_known_formats_are_refused_by_name(load, content, name):
    with pytest.raises(ValueError, match=f"{name}.*which is not read"):
        load(content)


@pytest.mark.parametrize(
    ("groups", "name"),
    [(["matrix", "row_attrs"], "Loom"), (["obs", "mod"], "MuData"), (["weights"], "HDF5, but")],
)
def test_other_hdf5_formats_are_refused_by_name(load, tmp_path, groups, name):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        for group in groups:
            file.create_group(group)
    with pytest.raises(ValueError, match=f"{name}.*which is not read"):
        load(tmp_path / "a.h5")


@pytest.mark.parametrize("header", ["[mm],[kg]", "{a},b", "<5,>5", "@a,@b", "ATOM,ITEM:"])
def test_odd_headers_are_no_other_format(load, header):
    assert load(f"{header}\n1.5,2\n3,5\n4,1\n").X_train.shape == (3, 2)
