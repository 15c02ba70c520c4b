"""data.log_counts and data.pca, against the formulas and scikit-learn."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA

import alpframe
from alpframe.data import InMemory, blocks
from alpframe.data.frames import row_hashes
from alpframe.data.preprocessing import components, sparse_products, statistics
from alpframe.runtime.threads import thread_limit

anndata = pytest.importorskip("anndata")
pytestmark = pytest.mark.filterwarnings("ignore:new.h5ad")

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.gamma(1, 2, (3, 25))[np.arange(80) % 3] * RNG.uniform(1, 3, (80, 1)))
COUNTS[:60, 0] = COUNTS[7] = 0  # a gene that only new cells have, and an empty cell
TRAIN, NEW, GENES = COUNTS[:60], COUNTS[60:], np.array([f"g{j}" for j in range(25)])


def logged(counts):
    totals = TRAIN.sum(axis=1)
    return np.log1p(
        counts / np.maximum(counts.sum(axis=1), 1)[:, None] * np.median(totals[totals > 0])
    )


@pytest.fixture
def h5ad(tmp_path):
    def h5ad(X, genes=GENES, name="cells.h5ad"):
        anndata.AnnData(X, var=pd.DataFrame(index=genes)).write_h5ad(tmp_path / name)
        return tmp_path / name

    return h5ad


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("scaled", [False, True])
def test_new_cells_land_in_the_basis_of_the_reference(load, features, h5ad, tmp_path, form, scaled):
    split = load(
        h5ad(form(TRAIN)), log_counts=True, pca=4, standardize=scaled, clip=scaled * 2 or None
    )
    train, new = logged(TRAIN), logged(NEW)
    if scaled:
        mean, deviation = train.mean(axis=0), train.std(axis=0)
        train, new = (
            np.clip(x - mean, -2 * deviation, 2 * deviation) / np.where(deviation, deviation, 1)
            for x in (train, new)
        )
    reference = PCA(4, svd_solver="full").fit(train)
    np.testing.assert_allclose(split.X_train, reference.transform(train), atol=1e-9)
    assert split.feature_names == ["PC1", "PC2", "PC3", "PC4"]
    for (wide, offset), expected in [
        (split.wide_rows([9, 2]), train[[9, 2]]),
        (split.preprocessor.transform_fully(form(NEW))[1:3], new),
    ]:
        np.testing.assert_allclose(sparse.csr_array(wide).toarray() + offset, expected, atol=1e-9)
    alpframe.save(split.preprocessor, tmp_path / "model.npz")
    split.preprocessor = alpframe.load(tmp_path / "model.npz")
    shuffled = h5ad(form(np.c_[NEW[:, ::-1], NEW[:, 3]]), [*GENES[::-1], "other"], "new.h5ad")
    in_memory = [form(NEW), pd.DataFrame(NEW, columns=GENES), anndata.read_h5ad(shuffled)]
    for placed in [features(split, shuffled), *map(split.preprocessor.transform, in_memory)]:
        np.testing.assert_allclose(placed, reference.transform(new), atol=1e-9)


MANY = RNG.poisson(RNG.gamma(0.5, 2, (4, 400))[np.arange(120) % 4] * RNG.uniform(1, 3, (120, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_top_genes_are_those_of_scanpy(load, form):
    scanpy = pytest.importorskip("scanpy")
    cells = anndata.AnnData(form(MANY.astype(float)))
    from_counts = load(InMemory(cells), log_counts=True, top_genes=50)
    scanpy.pp.normalize_total(cells)
    scanpy.pp.log1p(cells)
    from_logarithms = load(InMemory(cells), top_genes=50, constant="keep")
    scanpy.pp.highly_variable_genes(cells, n_top_genes=50, subset=True)
    for split in (from_counts, from_logarithms):
        assert split.feature_names == cells.var_names.tolist()
        np.testing.assert_allclose(split.X_train, cells.to_df())
    assert from_logarithms.preprocessor.columns == cells.var_names.tolist()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("pca", [None, 3])
def test_totals_of_new_cells_count_the_genes_that_are_not_kept(
    load, features, h5ad, tmp_path, form, pca
):
    keys = {"log_counts": True, "top_genes": 8}
    kept = np.isin(GENES, load(h5ad(TRAIN), **keys).feature_names)
    split, expected = load(h5ad(form(TRAIN)), pca=pca, **keys), logged(NEW)[:, kept]
    if pca:
        expected = PCA(3, svd_solver="full").fit(logged(TRAIN)[:, kept]).transform(expected)
    alpframe.save(split.preprocessor, tmp_path / "model.npz")
    split.preprocessor = alpframe.load(tmp_path / "model.npz")
    for placed in (
        features(split, h5ad(form(NEW), name="new.h5ad")),
        split.preprocessor.transform(NEW),
    ):
        np.testing.assert_allclose(placed, expected, atol=1e-9)
    assert kept.sum() == 8
    assert not kept[0]  # no training cell has it


def test_signed_features_are_chosen_by_variance(load):
    assert load("a,b,c\n-1,5,0\n1,-5,2\n0,0,9\n", top_genes=2).feature_names == ["b", "c"]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("gram_side", [0, 1000], ids=["lanczos", "gram"])
@pytest.mark.parametrize(
    "rows", [MANY, MANY.T, MANY[np.arange(120) % 3]], ids=["wide", "long", "rank 2"]
)
def test_every_solver_finds_the_components(monkeypatch, form, gram_side, rows):
    monkeypatch.setattr(components, "_GRAM_SIDE", gram_side)
    _, axes, share = components.principal_axes(form(rows.astype(float)), 8)
    reference = PCA(8, svd_solver="full").fit(rows)
    variances = reference.explained_variance_[reference.explained_variance_ > 1e-9]
    np.testing.assert_allclose((rows @ axes).var(axis=0, ddof=1), variances, rtol=1e-4)
    np.testing.assert_allclose(axes.T @ axes, np.eye(len(variances)), atol=1e-12)
    np.testing.assert_allclose(axes.T[:2], reference.components_[:2], atol=1e-6)
    assert share == pytest.approx(reference.explained_variance_ratio_.sum(), rel=1e-5)


@pytest.mark.parametrize(
    "rows",
    [
        MANY * np.r_[1e5, np.ones(399)],
        MANY + 1e6 * (np.arange(400) == 0),
        MANY * 1e25,
        MANY * 1e-25,
    ],
    ids=["one large column", "large mean", "huge", "tiny"],
)
def test_sparse_components_keep_the_digits_that_single_precision_lacks(monkeypatch, rows):
    monkeypatch.setattr(components, "_GRAM_SIDE", 0)
    mean, axes, _ = components.principal_axes(matrix := sparse.csr_array(rows), 18)
    scores = components.projected(matrix, mean, axes)
    reference = PCA(18, svd_solver="full").fit(rows)
    np.testing.assert_allclose(scores.var(axis=0, ddof=1), reference.explained_variance_, rtol=1e-4)
    np.testing.assert_allclose(scores, (rows - mean) @ axes, atol=1e-9 * np.abs(scores).max())


@pytest.mark.filterwarnings("error:The last components")
@pytest.mark.parametrize("top_genes", [None, 200])
def test_small_blocks_on_two_threads_give_the_dense_result(monkeypatch, load, h5ad, top_genes):
    counts = MANY * (np.arange(120) != 7)[:, None]  # with an empty cell
    genes, keys = list(map(str, range(400))), {"log_counts": True, "top_genes": top_genes, "pca": 3}
    monkeypatch.setattr(components, "_GRAM_SIDE", 0)
    expected = load(h5ad(counts, genes), **keys).X_train
    monkeypatch.setattr(blocks.row_blocks, "__defaults__", (1,))
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 500)
    monkeypatch.setattr(sparse_products, "_TASK_VALUES", 500)
    monkeypatch.setattr("alpframe.data.readers.h5ad._READ_VALUES", 500)
    with thread_limit(2):
        found = load(h5ad(sparse.csr_matrix(counts), genes, "sparse.h5ad"), **keys).X_train
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_log_counts_alone(load, h5ad):
    split = load(h5ad(sparse.csr_matrix(TRAIN)), log_counts=True)
    np.testing.assert_allclose(split.preprocessor.transform(NEW), logged(NEW))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_absent_genes_are_refused_or_zero_on_request(load, features, h5ad, form):
    split = load(h5ad(form(TRAIN)), log_counts=True, pca=4)
    fewer = h5ad(form(NEW[:, 2:]), GENES[2:], "new.h5ad")
    with pytest.raises(ValueError, match=r"missing: 'g0', 'g1'.*data\.absent_as_zero"):
        features(split, fewer)
    with pytest.warns(UserWarning, match="2 absent columns as 0"):
        placed = features(split, fewer, absent_as_zero=True)
    np.testing.assert_allclose(placed, split.preprocessor.transform(NEW * (np.arange(25) > 1)))


def test_values_that_are_no_counts(load, h5ad):
    with pytest.raises(ValueError, match=r"data\.log_counts needs counts, but 'g0' is -1 at row 0"):
        load(h5ad(TRAIN - 1), log_counts=True)
    assert any("logged already" in n for n in load(h5ad(logged(TRAIN)), log_counts=True).notes)
    split = load(h5ad(TRAIN), log_counts=True)
    assert not any("logged already" in note for note in split.notes)
    with pytest.warns(UserWarning, match="logged already"):
        split.preprocessor.transform(logged(NEW))
    with pytest.raises(ValueError, match="needs counts"):
        split.preprocessor.transform(sparse.csr_array(-NEW))


def test_there_are_no_more_components_than_the_data_have(load):
    split = load("a,b,c\n1,2,3\n2,1,3\n4,4,8\n0,5,5\n", pca=50)
    assert split.X_train.shape == (4, 2)
    assert any("2 principal components, all that there are" in note for note in split.notes)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_equal_rows_have_no_components_made_of_rounding(load, h5ad, form):
    with pytest.raises(ValueError, match="rows are alike"):
        load(h5ad(form(np.tile(TRAIN[0], (50, 1)))), log_counts=True, pca=2)


@pytest.mark.slow
def test_sparse_counts_never_become_dense(load, features, h5ad):
    counts = sparse.random(2000, 30_000, 0.002, "csr", random_state=RNG).ceil()
    path = h5ad(counts, [f"g{j}" for j in range(30_000)])
    tracemalloc.start()
    split = load(path, log_counts=True, pca=2, test_size=0.1, duplicates="drop")
    placed = np.array(features(split, path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 30_000  # an eighth of the dense matrix
    np.testing.assert_allclose(placed[split.train_rows], split.X_train, atol=1e-12)


@pytest.mark.parametrize("n_rows", [59, 60])
def test_medians_equal_numpy(n_rows):
    rows = TRAIN[:n_rows] * 0.3
    gappy = np.where(rows == 3, np.nan, rows)
    np.testing.assert_allclose(statistics.medians(gappy), np.nanmedian(gappy, axis=0))
    np.testing.assert_allclose(statistics.medians(sparse.csr_array(rows)), np.median(rows, axis=0))


def test_a_wide_table_has_the_row_hashes_of_pandas():
    table = pd.DataFrame(np.where(NEW, NEW, np.nan), columns=GENES).assign(g3=[*"ab"] * 10, n=1)
    assert row_hashes(table).tolist() == pd.util.hash_pandas_object(table, index=False).tolist()


def test_the_digest_does_not_depend_on_storage_or_reduction(load, h5ad):
    digest = load(h5ad(TRAIN)).digest
    assert load(h5ad(sparse.csr_matrix(TRAIN.astype("f4"))), pca=2).digest == digest
    assert load(h5ad(sparse.csr_matrix(TRAIN + np.eye(60, 25)))).digest != digest
