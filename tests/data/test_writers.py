import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

from alpframe.data import is_anndata, read_back, write_annotated, write_csv

FRAME = pd.DataFrame(
    {"=id": ["=1+1", "-ve", " @x", "-1", "ok", None], "value": [-1.5, 2, 3, 4, 5, 6]}
)


def written(frame, delimiter=",", **keys):
    n_guarded = write_csv(frame, file := io.StringIO(), **keys)
    return n_guarded, list(csv.reader(io.StringIO(file.getvalue()), delimiter=delimiter))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_that_would_run_as_a_formula_is_guarded(dtype):
    frame = FRAME.astype({"=id": dtype})
    n_guarded, rows = written(frame)
    assert [row[0] for row in rows] == ["'=id", "'=1+1", "'-ve", "' @x", "-1", "ok", ""]
    assert (n_guarded, rows[1][1], frame.iloc[0, 0]) == (4, "-1.5", "=1+1")
    assert written(frame, header=False)[0] == 3


def test_the_guard_can_be_turned_off():
    assert written(FRAME, guard=False) == (
        0,
        list(csv.reader(FRAME.to_csv(index=False).splitlines())),
    )


def test_a_semicolon_starts_no_cell():
    assert written(pd.DataFrame({"a": ["x;=1+1"]}), delimiter=";")[1] == [["a"], ["x;=1+1"]]


@pytest.mark.parametrize("name", [None, "cells/pbmc68k_2018.h5ad"])
def test_an_annotated_copy_keeps_the_rest(tmp_path, real_data, name):
    anndata = pytest.importorskip("anndata")
    source = real_data(name) if name else tmp_path / "cells.h5ad"
    if not name:
        anndata.AnnData(np.eye(4), obs=pd.DataFrame({"n": range(4)}, list("abcd"))).write_h5ad(
            source
        )
    before, copy = source.read_bytes(), tmp_path / "out" / "copy.h5ad"
    obs = {"cluster": np.array([1, 0]), "time": [0.5, np.nan], "label": np.array(["T", "B"])}
    write_annotated(source, copy, np.array([0, 2]), {"X_map": np.array([[1, 2], [3, 4]])}, obs)
    with warnings.catch_warnings(action="ignore"):
        old, new = anndata.read_h5ad(source), anndata.read_h5ad(copy)
    np.testing.assert_array_equal(new.X, old.X)
    pd.testing.assert_frame_equal(new.obs[old.obs.columns], old.obs)
    np.testing.assert_array_equal(new.obsm["X_map"][:3], [[1, 2], [np.nan] * 2, [3, 4]])
    assert new.obs[["cluster", "label"]].dropna().to_numpy().tolist() == [["1", "T"], ["0", "B"]]
    assert is_anndata(copy)
    with pytest.raises(ValueError, match="is the input"):
        write_annotated(source, source, np.array([0]), {}, {})
    assert source.read_bytes() == before


def test_many_floats_come_back_exactly(tmp_path):
    odd = [0.1, -2.0, np.nan, np.inf, 1e-300, 1e22, 1 / 3, 1e15]
    table = pd.DataFrame({"a": odd * 200, "whole": 3.0, "text": "u,v"})
    write_csv(table, tmp_path / "a.csv")
    assert read_back(tmp_path / "a.csv").equals(table)


def test_a_long_table_is_spelt_as_pandas_does():
    words = pd.Series(['a"b', "two\nlines", None, "", "é, e"])
    table = pd.DataFrame(
        {"x,y": words, "kind": words.astype("category"), "mixed": [1, "a"] * 2 + [None]}
    )
    table = table.assign(n=range(5), single=np.float32(0.1), flag=True, gap=[0.5, np.nan, 2, 3, 4])
    table = table.assign(
        day=pd.to_datetime(["2020-01-01"] * 4 + [None]), count=pd.array([1] * 4 + [None])
    )
    for part in (table, table[["gap"]], table[["x,y"]]):
        write_csv(long := pd.concat([part] * 200), file := io.StringIO())
        assert file.getvalue() == long.to_csv(index=False)
        write_csv(long, binary := io.BytesIO(), header=False)
        assert binary.getvalue().decode() == long.to_csv(index=False, header=False)
