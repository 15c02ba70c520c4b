"""Labels that a source declares stay as they are written, in training and in new rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import alpframe
from alpframe.data import DataOptions, Dataset, InMemory, read_chunks
from alpframe.data.loading import call_dataset
from alpframe.data.splitting import split_dataset

LABELS = ["NA", "EU", "1.1", "1.10", "01", "TRUE"]
TABLE = pd.DataFrame({"x": np.arange(24.0), "c": LABELS * 4})
ONE_HOT = np.c_[TABLE.x, TABLE.c.to_numpy()[:, None] == np.array(sorted(LABELS))].tolist()
FORMS = [
    "arff",
    "arff string",
    "h5ad",
    "parquet",
    "parquet category",
    "npz",
    "frame",
    "arrow string",
    "arrow category",
    "anndata",
]


def stored(table, form, folder):
    path = folder / f"{len(table)}.{form.split()[0]}"
    if form.startswith("arff"):
        kind = "string" if "string" in form else f"{{{','.join(LABELS)}}}"
        rows = table.to_csv(index=False, header=False, na_rep="?")
        path.write_text(f"@relation r\n@attribute x real\n@attribute c {kind}\n@data\n{rows}")
    elif form.startswith("parquet"):
        table.astype({"c": "category" if "category" in form else object}).to_parquet(path)
    elif form == "npz":
        np.savez(path, x=table.x, c=table.c.fillna("").to_numpy(dtype=str))
    elif form.startswith("arrow"):
        arrow = pa.Table.from_pandas(table.astype({"c": form.split()[1]}))
        return InMemory(arrow.to_pandas(types_mapper=pd.ArrowDtype))
    elif form == "frame":
        return InMemory(table)
    else:
        cells = pytest.importorskip("anndata").AnnData(
            table[["x"]].to_numpy(), table[["c"]].rename(index=str), pd.DataFrame(index=["x"])
        )
        if form == "anndata":
            return InMemory(cells)
        cells.write_h5ad(path)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_declared_labels_are_not_parsed(load, features, write, tmp_path, form):
    with_gap = pd.concat([TABLE, pd.DataFrame({"x": [99.0], "c": [None]})], ignore_index=True)
    as_csv = write(TABLE.to_csv(index=False))
    path = stored(TABLE, form, tmp_path)
    for test_path in (path, as_csv):
        split = load(
            stored(with_gap, form, tmp_path), target="c", test_path=test_path, test_size=0.5
        )
        assert split.y_train.tolist() == split.y_test.tolist() == LABELS * 4
        params = {"path": test_path}
        ((*_, y),) = read_chunks("file", params, split.preprocessor, targets=["c"], classes=LABELS)
        assert y["c"].tolist() == LABELS * 4
    assert load(path, groups="c").groups_train.tolist() == list(range(6)) * 4
    split = load(path, features=["x", "c"])
    assert split.feature_names == ["x", *(f"c={label}" for label in sorted(LABELS))]
    assert split.X_train.tolist() == features(split, path) == features(split, as_csv) == ONE_HOT
    assert split.preprocessor.transform(TABLE).tolist() == ONE_HOT


def test_categories_of_numbers_are_labels(load, tmp_path):
    table = pd.DataFrame({"x": range(4), "c": pd.Categorical([7, None, 3, 7])})
    table.to_parquet(tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", InMemory(table)):
        assert load(path, target="c").y_train.tolist() == ["7", "3", "7"]


def test_a_dataset_may_declare_labels_too():
    dataset = call_dataset(lambda: Dataset(X=TABLE, y=TABLE.c.rename("y")), "mine", {}, 0)
    split = split_dataset(dataset, DataOptions(test_size=0, standardize=False), 0)
    assert (split.X_train.tolist(), split.y_train.tolist()) == (ONE_HOT, LABELS * 4)


def test_a_respelt_cell_matches_only_where_one_label_can_be_meant(load):
    preprocessor = load(InMemory(TABLE)).preprocessor

    def matched(cell):
        row = preprocessor.transform(pd.DataFrame({"x": [0], "c": [cell]}))[0, 1:]
        return np.array(sorted(LABELS))[row == 1].tolist()

    assert [*map(matched, [1, "1.0", True])] == [["01"], ["01"], ["TRUE"]]
    for cell in (1.1, "1.100"):
        with pytest.warns(UserWarning, match="match no category: '1.1"):
            assert matched(cell) == []
    with pytest.warns(UserWarning, match="the label 'NA'.*keep_default_na"):
        assert matched(np.nan) == []


def test_a_model_that_parsed_its_labels_goes_on_doing_so(load):
    preprocessor = load("x,c\n1,1.10\n2,EU\n3,EU\n4,EU\n5,NA\n").preprocessor
    new = pd.DataFrame({"x": 0, "c": pd.Categorical(["1.10", "NA"])})
    assert preprocessor.transform(new).tolist() == [[0, 1, 0], [0, 0, 0]]


def test_text_that_holds_numbers_is_parsed_unless_it_is_named_categorical(load):
    table = InMemory(pd.DataFrame({"x": range(4), "c": ["01", "2.5", "NA", "01"]}))
    assert load(table, target="c").y_train.tolist() == [1, 2.5, 1]
    assert load(table, target="c", categorical="c").y_train.tolist() == ["01", "2.5", "NA", "01"]
    split = load("x,c\n1,1.1\n2,1.10\n3,NA\n", target="c", categorical="c")
    assert split.y_train.tolist() == ["1.1", "1.10"]


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize(
    ("known", "given", "meant"),
    [
        (["Red", "blue"], ["RED", "Blue"], ["Red", "blue"]),
        (["mM", "MM", "nM"], ["mm", "MM", "NM"], [None, "MM", "nM"]),
        ([False, True], [1, 0.0], ["True", "False"]),
        ([False, True], ["1", "false"], ["True", "False"]),
    ],
)
@pytest.mark.filterwarnings("ignore:Labels in", "ignore:.*repeat another", "ignore:.*the same as")
def test_a_label_matches_in_another_case_if_only_one_is_meant(load, dtype, known, given, meant):
    old = pd.DataFrame({"x": 0.5 * np.arange(4 * len(known)), "c": known * 4}).astype({"c": dtype})
    new = pd.DataFrame({"x": 0.1, "c": given})
    split = load(InMemory(old), test_path=InMemory(new), test_size=0.5)
    expected = [[name == f"c={label}" for name in split.feature_names[1:]] for label in meant]
    assert split.X_test[:, 1:].tolist() == expected
    assert split.preprocessor.transform(new)[:, 1:].tolist() == expected
    as_target = load(InMemory(old), target="c", test_path=InMemory(new), test_size=0.5)
    assert as_target.y_test.tolist() == [label or "mm" for label in meant]


def test_training_labels_that_differ_only_in_case_get_a_note(load):
    content = "x,c\n" + "".join(f"{i / 3},{c}\n" for i, c in enumerate(["Red", "red", "blue"] * 3))
    for split in (load(content), load(content, target="c")):
        assert "Labels in 'c' that differ only in case stay apart: 'Red', 'red'." in split.notes


def test_an_older_model_matches_no_more_labels_than_it_did():
    folder = Path(__file__).parents[1] / "storage" / "fixtures" / "format3"
    model, rows = alpframe.load(folder / "alp.npz"), pd.read_csv(folder / "rows.csv")
    with pytest.warns(UserWarning, match="match no category: 'NORTH'"):
        model.predict(rows.assign(site="NORTH"))


def test_true_and_false_do_for_a_feature_of_ones_and_zeros(load):
    preprocessor = load("x,on\n5,1\n6,0\n8,1\n").preprocessor
    new = pd.DataFrame({"x": 0, "on": [True, False]})
    assert preprocessor.transform(new).tolist() == [[0, 1], [0, 0]]
