import numpy as np
import pandas as pd
import pytest

X = np.random.default_rng(0).normal(size=(4, 6)).round(2)
BY_GENE = pd.DataFrame(X.T, [f"G{j}" for j in range(6)], list("abcd"))


@pytest.mark.parametrize(
    "save",
    [
        BY_GENE.to_csv,
        lambda path: BY_GENE.to_csv(path, sep="\t", index_label=False),
        lambda path: BY_GENE.to_csv(path, sep=";", decimal=",", index_label="gene"),
        lambda path: BY_GENE.assign(about="x")[["about", *"abcd"]].to_csv(path),
        lambda path: BY_GENE.to_excel(path.open("wb"), engine="openpyxl"),
        BY_GENE.to_parquet,
    ],
    ids=["pandas", "R", "decimal commas", "annotated", "xlsx", "parquet"],
)
@pytest.mark.filterwarnings("ignore:new.csv", "ignore:table", "ignore::ResourceWarning")
def test_columns_become_rows_also_at_prediction(load, features, tmp_path, save):
    save(path := tmp_path / "table")
    split = load(path, transpose=True, target="G5")
    assert (split.X_train.tolist(), split.y_train.tolist()) == (X[:, :5].tolist(), X[:, 5].tolist())
    assert (split.feature_names, split.ids.tolist()) == (list(BY_GENE.index[:5]), list("abcd"))
    for new in (BY_GENE[::-1].to_csv(), BY_GENE.T.to_csv()):
        assert features(split, new) == X[:, :5].tolist()


def test_a_row_of_labels_can_be_the_target(load):
    split = load(
        "gene,a,b,c\nkind,T,B,T\ng1,1,2,3\ng2,5,3,4\ng3,0,1,0\n", transpose=True, target="kind"
    )
    assert (split.y_train.tolist(), split.X_train[1].tolist()) == (["T", "B", "T"], [2, 3, 1])


def test_bare_numbers_and_errors(load):
    assert load("1.5,2,0\n4,7,6\n", transpose=True).X_train.tolist() == [[1.5, 4], [2, 7], [0, 6]]
    with pytest.raises(ValueError, match="'g2' holds numbers, but column 3 has 'oops'"):
        load(",a,b,c\ng1,1,2,3\ng2,5,oops,4\ng3,1,1,2\ng4,1,3,2\n", transpose=True)


def test_totals_are_neither_a_feature_nor_a_sample(load):
    split = load(",a,b,Sum\ng1,1,2,3\ng2,5,3,8\nTotal,6,5,11\n", transpose=True)
    assert split.X_train.tolist() == [[1, 5], [2, 3]]
    assert sum(note.startswith("Dropped") for note in split.notes) == 2
