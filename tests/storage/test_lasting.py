"""Models outlive the process and the version that fitted them."""

import subprocess
import sys
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.api.types import is_float_dtype

from alpframe import load, save
from alpframe.storage.model_file import FORMAT
from tests.storage.models import FIXTURES, fitted, table

pytestmark = pytest.mark.filterwarnings("ignore:Filled missing values", "ignore:.* are novel")

# A share of a column's largest value. A Gaussian process sums large terms that cancel, so between
# processors, which sum in different orders, its predictions differ by up to 2e-8 of that.
ROUNDING = 1e-6

APPLY_ALL = """
import sys
from pathlib import Path
import alpframe

assert not {"matplotlib", "mlflow", "hydra"} & sys.modules.keys()
import pandas as pd

folder = Path(sys.argv[1])
rows = pd.read_parquet(folder / "rows")
for path in folder.glob("*.npz"):
    alpframe.load(path).predict_frame(rows).to_parquet(path.with_suffix(""))
assert not {"matplotlib", "mlflow", "hydra"} & sys.modules.keys()
"""


@pytest.mark.slow
def test_every_pair_of_built_ins_predicts_exactly_the_same_in_a_new_process(tmp_path):
    rows, expected = table(20, seed=2), {}
    rows.to_parquet(tmp_path / "rows")
    kernels, extenders = ["gaussian", "knn", "multiscale"], ["lp", "alp", "nystrom", "nn", "cvlp"]
    for (i, kernel), (j, extender) in product(enumerate(kernels), enumerate(extenders)):
        names = kernel, extender, [None, "dm", "sc"][(i + j) % 3]  # each meets each of the others
        model, stem = fitted(*names), "_".join(map(str, names))
        save(model, tmp_path / f"{stem}.npz")
        expected[stem] = model.predict_frame(rows)

    subprocess.run([sys.executable, "-c", APPLY_ALL, tmp_path], check=True)

    for stem, frame in expected.items():
        loaded = pd.read_parquet(tmp_path / stem)
        pd.testing.assert_frame_equal(loaded, frame, check_exact=True, obj=stem)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_files_of_every_format_still_predict_what_they_did_also_once_saved_again(number, tmp_path):
    folder = FIXTURES / f"format{number}"
    paths, rows = sorted(folder.glob("*.npz")), pd.read_csv(folder / "rows.csv")
    assert paths, "run python -m tests.storage.models"
    for path in paths:
        expected = pd.read_csv(path.with_suffix(".csv"))
        save(model := load(path), tmp_path / "again.npz")
        for each in (model, load(tmp_path / "again.npz")):
            predicted = each.predict_frame(rows)
            for name, column in expected.items():
                size = column.abs().max() if is_float_dtype(column) else 0
                close = {"rtol": 0, "atol": ROUNDING * size, "obj": f"{path.name}: {name}"}
                pd.testing.assert_series_equal(predicted[name], column, check_dtype=False, **close)


def test_the_files_of_format_3_hold_every_part_that_a_model_could_have():
    paths = (FIXTURES / "format3").glob("*.npz")
    manifests = "".join(np.load(path)["manifest"].item().decode() for path in paths)
    members = "linear", "kernel_ridge", "smooth", "rough", "sparse", "splines"
    for part in (*members, "alpframe/classifier", "alpframe/logistic", "embedder/given"):
        assert f'"{part}"' in manifests
    assert load(FIXTURES / "format3" / "cvlp_rule.npz").extender.tree_share_ > 0
