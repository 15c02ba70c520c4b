"""Data in memory against the same data in a file."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from alpframe.data import (
    DataOptions,
    InMemory,
    annotate,
    dataset_digest,
    read_chunks,
    rows_in_memory,
    write_annotated,
)

RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.poisson(2, (40, 25)).astype("f4")
TABLE = pd.DataFrame(
    {
        "a": np.where(np.arange(40) % 9, RANDOM.random(40), np.nan),
        "site": RANDOM.choice(["north", "south"], 40),
        "flag": RANDOM.random(40) > 0.5,
        "day": pd.date_range("2024-01-01", periods=40, freq="25h").shift(1, "min"),
        "y": RANDOM.random(40),
    },
    index=[f"r{i}" for i in range(40)],
)


@pytest.fixture
def cells():
    obs = pd.DataFrame({"cluster": list("0123") * 10}, TABLE.index)
    var = pd.DataFrame(index=[f"g{j}" for j in range(25)])
    obsm = {"X_pca": COUNTS[:, :3] - COUNTS[:, :3].mean(axis=0)}
    return pytest.importorskip("anndata").AnnData(sparse.csr_matrix(COUNTS), obs, var, obsm=obsm)


def assert_alike(one, other):
    for part in ("X_train", "y_train", "X_test", "y_test", "feature_names", "ids", "digest"):
        np.testing.assert_array_equal(getattr(one, part), getattr(other, part), part)


def transformed(preprocessor, X, **keys):
    return np.vstack([*map(preprocessor.transform, rows_in_memory(X, preprocessor, **keys))])


@pytest.mark.filterwarnings("ignore:Filled")
def test_a_frame_or_a_pair_is_read_as_its_file(load, features):
    keys, table = {"test_size": 0.25, "standardize": True, "dates": "number"}, TABLE.copy()
    expected = load(TABLE.to_csv(), target="y", **keys)
    assert_alike(load(InMemory(table), target="last", **keys), expected)
    assert_alike(load(InMemory((table.drop(columns="y"), table.y.to_numpy())), **keys), expected)
    params = {"path": InMemory(table), "target": "y"}
    assert dataset_digest("file", params, DataOptions(), 0) == expected.digest
    new = features(expected, TABLE.to_csv())
    assert features(expected, InMemory(table)) == new
    assert transformed(expected.preprocessor, table).tolist() == new
    pd.testing.assert_frame_equal(table, TABLE)


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, sparse.csr_matrix])
def test_arrays_are_read_as_their_npz(load, tmp_path, form):
    np.savez(tmp_path / "a.npz", X=COUNTS, y=TABLE.site.to_numpy(dtype=str))
    split = load(held := InMemory((form(COUNTS), TABLE.site.tolist())))
    assert_alike(split, load(tmp_path / "a.npz", target="y"))
    keys = {"targets": ["y"], "classes": ["north", "south"]}
    ((*_, y),) = read_chunks("file", {"path": held}, split.preprocessor, **keys)
    assert y["y"].tolist() == TABLE.site.tolist()


@pytest.mark.parametrize("keys", [{}, {"log_counts": True, "pca": 3}])
def test_an_anndata_is_read_as_its_file_and_left_alone(load, cells, tmp_path, keys):
    before, keys = InMemory(cells).digest(), {"for_map": True, "target": "cluster", **keys}
    cells.copy().write_h5ad(tmp_path / "a.h5ad")
    expected = load(tmp_path / "a.h5ad", **keys)
    backed = pytest.importorskip("anndata").read_h5ad(tmp_path / "a.h5ad", backed="r")
    for form in (cells, cells[:, :], backed):
        assert_alike(load(InMemory(form), **keys), expected)
        np.testing.assert_allclose(transformed(expected.preprocessor, form), expected.X_train)
    assert pickle.loads(pickle.dumps(InMemory(cells))).digest() == before
    assert cells.obs.cluster.dtype != "category"
    cells.X[0, COUNTS[0].argmax()] += 1
    assert InMemory(cells).digest() != before


def test_an_anndata_may_have_layers(load, cells):
    plain = InMemory(cells).digest()
    cells.layers["twice"] = 2 * cells.X
    assert InMemory(cells).digest() != plain
    assert load(InMemory(cells), variable="twice").X_train.tolist() == (2 * COUNTS).tolist()
    assert "Read the matrix X of 'X', 'twice', 'X_pca'" in load(InMemory(cells)).notes[0]


NAMED = {
    "dict": lambda table: table.to_dict("list"),
    "dict of series": lambda table: dict(table.items()),
    "records": lambda table: table.to_dict("records"),
    "named tuples": lambda table: list(table.itertuples(index=False)),
    "series": lambda table: [row for _, row in table.iterrows()],
    "record array": lambda table: table.to_records(index=False),
    "bytes": lambda table: table.to_records(False, {"site": "S5", "y": ">f8"}),
    "pyarrow": lambda table: pa.Table.from_pandas(table, preserve_index=False),
}


@pytest.mark.parametrize("form", NAMED.values(), ids=NAMED)
def test_rows_that_name_their_columns_are_matched_by_name(load, form):
    table = TABLE[["y", "site", "flag"]].assign(z=RANDOM.random(40)).reset_index(drop=True)
    expected = load(InMemory(table))
    assert_alike(load(InMemory(form(table))), expected)
    assert load(InMemory((form(table), np.ones(40)))).feature_names == expected.feature_names
    backwards = form(table.iloc[:, ::-1])
    assert transformed(expected.preprocessor, backwards).tolist() == expected.X_train.tolist()
    assert expected.preprocessor.transform(backwards).tolist() == expected.X_train.tolist()
    with pytest.raises(ValueError, match="missing: 'z'"):
        transformed(expected.preprocessor, form(table.rename(columns={"z": "w"})))


def test_one_record_is_one_row_and_names_count_only_if_training_had_them(load):
    table = pd.DataFrame(COUNTS[:, :2], columns=["u", "v"])
    named, backwards = load(InMemory(table)).preprocessor, table[["v", "u"]]
    for row in (backwards.iloc[3], dict(backwards.iloc[3]), backwards.to_records(False)[3]):
        assert transformed(named, row).tolist() == [COUNTS[3, :2].tolist()]
    nameless = load(InMemory(COUNTS[:, :2])).preprocessor
    for preprocessor, names in (nameless, "u,v"), (named, None):
        rows = np.rec.fromarrays(COUNTS[:, :2].T, names=names)
        assert transformed(preprocessor, rows).tolist() == COUNTS[:, :2].tolist()


@pytest.mark.filterwarnings("ignore:Filled")
@pytest.mark.parametrize("form", [np.ma.asarray, list], ids=["array", "list of rows"])
@pytest.mark.parametrize("target", [0, slice(0, 2)], ids=["one target", "two"])
def test_masked_means_missing(load, form, target):
    hidden = RANDOM.random((40, 5)) < 0.1
    masked = np.ma.array(np.where(hidden, -9999, COUNTS[:, :5]).astype(int), mask=hidden)
    gappy = np.where(hidden, np.nan, COUNTS[:, :5])
    expected = load(InMemory((gappy[:, 2:], gappy[:, target])))
    assert_alike(load(InMemory((form(masked[:, 2:]), form(masked[:, target])))), expected)
    new = transformed(expected.preprocessor, gappy[:, 2:]).tolist()
    for rows in (form(masked[:, 2:]), {str(j): masked[:, 2 + j] for j in range(3)}):
        assert transformed(expected.preprocessor, rows).tolist() == new
    assert InMemory(masked).digest() != InMemory(masked.data).digest()


def test_new_rows_get_the_warnings_of_a_file(load, cells):
    by_components = load(InMemory(cells), for_map=True).preprocessor
    by_genes = load(InMemory(cells), variable="X").preprocessor
    cells.obsm["X_pca"] = 2 * cells.obsm["X_pca"]
    with pytest.warns(UserWarning, match="X_pca comes from another analysis"):
        transformed(by_components, cells)
    for fewer in (cells[:, 1:], cells.to_df().iloc[:, 1:]):
        with pytest.raises(ValueError, match=r"missing: 'g0'.*absent_as_zero"):
            transformed(by_genes, fewer)
        with pytest.warns(UserWarning, match="Took 1 absent column as 0"):
            found = transformed(by_genes, fewer, absent_as_zero=True)
        assert found.tolist() == np.c_[np.zeros(40), COUNTS[:, 1:]].tolist()


def test_results_are_added_in_place_or_to_a_copy(cells, tmp_path):
    obsm, obs = {"X_map": COUNTS[:, :2]}, {"label": TABLE.site.to_numpy(), "score": COUNTS[:, 0]}
    write_annotated(InMemory(cells), tmp_path / "a.h5ad", np.arange(40), obsm, obs)
    assert list(cells.obs) == ["cluster"]
    assert cells.obs.cluster.dtype != "category"
    annotate(cells, obsm, obs)
    for result in (cells, pytest.importorskip("anndata").read_h5ad(tmp_path / "a.h5ad")):
        assert result.obs.label.cat.categories.tolist() == ["north", "south"]
        assert result.obs.label.tolist() == TABLE.site.tolist()
        assert result.obsm["X_map"].tolist() == COUNTS[:, :2].tolist()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("table.csv", "For a file, set data.path"),
        ((COUNTS, [1, 2]), "X has 40 rows, but y has 2"),
        ((TABLE, TABLE.y), "X holds the target 'y' too"),
        ((TABLE[["a"]], TABLE.y[::-1]), "different orders"),
        (TABLE.iloc[:0], "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_are_explained(load, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        load(InMemory(data))
