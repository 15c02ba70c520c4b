import numpy as np
import pandas as pd
import pytest

from alpframe import load
from tests.cli.conftest import (  # noqa: F401
    command,
    empty_folder,
    forget_plugins,
    puppet,
    store,
)

FIT = "data=file data.path=train.csv data.target=y task.figures=false"


@pytest.fixture
def rows():
    """Write a training file, and return new rows with integers, text, flags and gaps."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.normal(size=60), "count": rng.integers(50, size=60)})
    table["kind"] = rng.choice(["x", "y"], size=60)
    table["flag"] = table.a > 0
    table.loc[::9, "kind"] = None
    table.assign(y=table.a * table["count"]).to_csv("train.csv", index=False)
    return table[:5].assign(a=[0.1, 0.2, np.nan, 0.4, 0.5], kind=["x", None, "y", "y", "x"])


def predictions_of(outcome, rows):
    return load(outcome.folder / "model.npz").predict(rows)
