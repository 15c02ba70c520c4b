import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

FIXTURES = Path(__file__).parent / "fixtures"
X = np.arange(18.0).reshape(6, 3) ** 2 % 7


def test_matlab_7_3(load):
    split = load(FIXTURES / "v73.mat", target="Y")
    np.testing.assert_array_equal(split.X_train, X)
    assert split.y_train.tolist() == [0, 1, 2, 3, 4, 5]


def test_matlab_cell_array_of_labels(load, tmp_path):
    labels = np.array(["cat", "mouse"] * 3, dtype=object)
    savemat(tmp_path / "a.mat", {"meas": X, "species": labels, "about": {"year": 2024}})
    assert load(tmp_path / "a.mat", target="species").y_train.tolist() == labels.tolist()


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_object(name, class_name):
    """Return a variable as MATLAB saves a string, datetime or table; SciPy writes none."""
    flags = lambda array_class: element(6, struct.pack("<II", array_class, 0))  # noqa: E731
    shape, reference = struct.pack("<ii", 6, 1), struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)
    inner = flags(13) + element(5, shape) + element(1, b"") + element(6, reference)
    words = b"".join(element(1, word) for word in (name, b"MCOS", class_name))
    return element(14, flags(17) + words + element(14, inner))


@pytest.mark.parametrize("packed", [False, True])
def test_strings_datetimes_and_tables_do_not_hide_the_matrix(load, tmp_path, packed):
    path = tmp_path / "a.mat"
    savemat(path, {"X": X, "Y": X[:, 0]}, do_compression=packed)
    objects = [matlab_object(b"names", kind) for kind in (b"string", b"datetime", b"table")]
    if packed:
        objects = [struct.pack("<II", 15, len(z)) + z for z in map(zlib.compress, objects)]
    saved = path.read_bytes()
    path.write_bytes(saved[:128] + objects[0] + saved[128:] + b"".join(objects[1:]))
    split = load(path, target="Y")
    assert (split.X_train.tolist(), split.y_train.tolist()) == (X.tolist(), X[:, 0].tolist())
    with pytest.raises(ValueError, match=r"matches no column.*strings.*cellstr"):
        load(path, target="names")


def test_an_empty_label_is_a_gap(load, tmp_path):
    labels = np.array(["a", "bee", "", "a", "bee", "a"], dtype=object)
    savemat(tmp_path / "a.mat", {"X": X, "Y": labels})
    assert load(tmp_path / "a.mat", target="Y").y_train.tolist() == ["a", "bee", "a", "bee", "a"]


def test_unused_large_variables_do_not_block_a_small_one(load, tmp_path):
    rng = np.random.default_rng(0)
    others = {"tall": np.zeros((2000, 100)), "wide": rng.normal(size=(6, 30_000))}
    savemat(tmp_path / "a.mat", {**others, "X": X}, do_compression=True)
    np.testing.assert_array_equal(load(tmp_path / "a.mat", max_gb=0.001).X_train, X)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_samples_as_columns_keep_their_labels(load, tmp_path, form):
    savemat(tmp_path / "a.mat", {"X": form(X.T), "Y": np.arange(6)})
    split = load(tmp_path / "a.mat", target="Y", transpose=True)
    assert (split.X_train.tolist(), split.y_train.tolist()) == (X.tolist(), list(range(6)))
