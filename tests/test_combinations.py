"""A small part of ``make combinations``, on copies of rows and one-hot columns."""

import numpy as np
import pandas as pd
import pytest

from alpframe import NystromExtender
from alpframe.data import DataOptions, load_split
from experiments.combinations import built_in, outcomes

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
SLOW = {"blend", "cvlp", "learned_metric", "process", "splines"}


def split_of(n_rows, folder):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_t(3, (n_rows, 4)).round(1)).add_prefix("x")
    table["kind"] = rng.choice(list("abcdef"), n_rows, p=[0.5, 0.3, 0.1, 0.06, 0.03, 0.01])
    table["y"] = np.tanh(table["x0"]) + (table["kind"] == "b") + rng.normal(0, 0.3, n_rows)
    table.sample(frac=1, replace=True, random_state=0).to_csv(folder / "table.csv", index=False)
    return load_split("file", {"path": folder / "table.csv", "target": "y"}, DataOptions(), 0)


@pytest.mark.parametrize("embedder", ["none", *built_in("embedder")])
def test_every_combination_runs(embedder, tmp_path):
    # Those that learn a metric take longest, and meet the embedders in their own tests.
    left_out = {"logistic"} | (set() if embedder == "none" else SLOW)
    extenders = [name for name in built_in("extender") if name not in left_out]
    found = list(outcomes(split_of(160, tmp_path), built_in("kernel"), extenders, [embedder]))
    assert {outcome.extender for outcome in found} == set(extenders)
    assert [outcome for outcome in found if outcome.error] == []


def test_nystrom_passes_through_scales_that_isolate_the_rows(tmp_path):
    split = split_of(1800, tmp_path)
    narrow = NystromExtender(kernel="knn", sigma=0.15).fit(split.X_train, split.y_train)
    assert np.isfinite(narrow.predict(split.X_test)).all()
    assert narrow.eigensolver_ == "dense"
