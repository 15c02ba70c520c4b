"""Loading for a map: all rows, ids, given coordinates, and columns that share a unit."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from sklearn import datasets
from sklearn.decomposition import PCA

from alpframe.data import DataOptions, load_split
from alpframe.data.preprocessing.units import shared_unit

RNG = np.random.default_rng(0)
CANCER = datasets.load_breast_cancer().data
FLAGS = RNG.uniform(size=(300, 40)) < 0.2
SHARED = {
    "components": PCA(10).fit_transform(CANCER),
    "some rows of components": PCA(10).fit_transform(CANCER)[::2],
    "pixels": datasets.load_digits().data,
    "counts": RNG.poisson(RNG.lognormal(0, 2, 60), (200, 60)),
    "spectra": RNG.uniform(1, 2, (50, 1)) * np.linspace(1, 90, 60) + RNG.normal(0, 0.01, (50, 60)),
    "coordinates": datasets.make_swiss_roll(300, random_state=0)[0],
}
MIXED = {
    "wine": datasets.load_wine().data,
    "breast cancer": CANCER,
    "diabetes": datasets.load_diabetes(scaled=False).data,
    "incomes and flags": np.c_[RNG.integers(10**5, size=300), FLAGS],
    "one small column": RNG.uniform(size=(300, 3)) * [1000, 1000, 1],
}


def shares_a_unit(X):
    X = pd.DataFrame(X).select_dtypes("number").dropna()
    return shared_unit(X.to_numpy(dtype=float), list(map(str, X.columns))) is not None


@pytest.mark.parametrize("name", SHARED | MIXED)
def test_units_are_judged_from_the_values(name):
    assert shares_a_unit((SHARED | MIXED)[name]) == (name in SHARED)


@pytest.mark.parametrize(
    ("name", "width", "expected"),
    [
        ("manifolds/usps.csv.gz", 256, True),
        ("manifolds/thymus.csv.gz", 13, True),
        ("manifolds/guo.csv.gz", 48, True),
        ("regression/nir_soil.csv.gz", 350, True),
        ("COIL20.mat", None, True),
        ("housing.csv", 8, False),
        ("regression/ames.csv.gz", 312, False),
    ],
)
def test_units_of_public_files(real_data, name, width, expected):
    path = real_data(name)
    X = pd.read_csv(path, nrows=1000).iloc[:, :width] if width else loadmat(path)["X"]
    assert shares_a_unit(X) == expected


@pytest.mark.parametrize(
    ("name", "keys", "scaled", "note"),
    [
        ("digits", {}, False, "Did not standardise the columns, as they look like pixels"),
        ("diabetes", {}, True, "Standardised the columns"),
        ("simulated_cells", {}, False, "data.log_counts=true data.pca=50"),
        ("simulated_cells", {"log_counts": True}, False, "logarithms of counts"),
        ("digits", {"standardize": True}, True, ""),
    ],
)
def test_a_map_says_what_it_chose(name, keys, scaled, note):
    split = load_split(name, {}, DataOptions(**keys), 0, for_map=True)
    assert (split.preprocessor.standardize, len(split.test_rows)) == (scaled, 0)
    assert note in " ".join(split.notes)
    assert load_split(name, {}, DataOptions(**keys), 0).preprocessor.standardize


def test_a_map_keeps_every_row_in_order(load):
    content = ",a,b,u,v,y\nc1,1,5,0,1,T\nc2,2,3,2,3,\nc3,4,4,4,5,B\n"
    split = load(content, for_map=True, target="y", coordinates=["u", "v"], test_size=0.5)
    assert (split.X_train.tolist(), split.ids.tolist()) == (
        [[1, 5], [2, 3], [4, 4]],
        ["c1", "c2", "c3"],
    )
    assert (split.y_train.tolist(), split.labelled.tolist()) == (
        ["T", "", "B"],
        [True, False, True],
    )
    assert split.coordinates_train.tolist() == [[0, 1], [2, 3], [4, 5]]
    with pytest.raises(ValueError, match=r"data\.coordinates has no value at line 3"):
        load(content.replace("2,3,\n", "2,,\n"), for_map=True, coordinates=["u", "v"])


@pytest.mark.parametrize(("test", "expected"), [("a,u\n5,6\n", [[6]]), ("a,z\n5,6\n", None)])
def test_a_test_file_needs_no_coordinates(load, write, test, expected):
    keys = {"test_path": write(test, "test.csv"), "coordinates": "u", "test_size": 0.5}
    split = load("a,u\n1,2\n3,4\n", **keys)
    assert (split.X_test.tolist(), split.coordinates_train.tolist()) == ([[5]], [[2], [4]])
    assert np.asarray(split.coordinates_test).tolist() == expected


def test_other_datasets_give_up_columns_as_ids_and_coordinates():
    options = DataOptions(coordinates=["x", "z"])
    assert load_split("swiss_roll", {}, options, 0).feature_names == ["y"]
    assert load_split("diabetes", {}, DataOptions(), 0, id_column="age").ids[0] == 59


def test_an_h5ad_is_mapped_by_its_components_and_another_basis_is_noticed(load, features, tmp_path):
    anndata = pytest.importorskip("anndata")

    def write(name, X, components=None, **obsm):
        cells = anndata.AnnData(
            X, obsm=obsm | ({} if components is None else {"X_pca": components})
        )
        cells.obs["kind"] = ["T", "B"] * (len(X) // 2) if obsm else 0
        cells.write_h5ad(tmp_path / name)
        return tmp_path / name

    old, new, basis = CANCER[:300], CANCER[300:400], PCA(3).fit(CANCER[:300])
    path = write("old.h5ad", old, basis.transform(old), X_umap=old[:, :2])
    split = load(path, for_map=True, standardize="auto", target="kind", coordinates="X_umap")
    np.testing.assert_array_equal(split.X_train, basis.transform(old))
    np.testing.assert_array_equal(split.coordinates_train, old[:, :2])
    assert "principal components, X_pca" in split.notes[0]
    assert load(path).X_train.shape == old.shape
    projected = basis.transform(new)
    assert features(split, write("new.h5ad", new, projected)) == projected.tolist()
    with pytest.warns(UserWarning, match="X_pca comes from another analysis"):
        features(split, write("own.h5ad", new, PCA(3).fit_transform(new)))
    with pytest.raises(ValueError, match=r"no matrix X_pca.*data\.pca=50"):
        features(split, write("genes.h5ad", new))
