import warnings

import numpy as np
import pandas as pd
import pytest

from alpframe import AdaptiveLaplacianPyramid
from alpframe.data import DataOptions
from alpframe.tasks import Job


@pytest.fixture(autouse=True)
def figures_must_draw():
    """A run only warns of a figure that fails; a test should not let that pass."""
    warnings.filterwarnings("error", "Some figures could not be drawn")


@pytest.fixture
def table():
    """A smooth function of three columns in different units."""
    rng = np.random.default_rng(0)
    a, b, c = rng.uniform(-1, 1, (3, 160))
    y = np.sin(2 * a) + b + rng.normal(0, 0.05, 160)
    return pd.DataFrame({"a": a, "b": 100 * b + 7, "c": c / 50, "y": y})


@pytest.fixture
def job_on(tmp_path):
    """Build a job that reads the given table from a file."""

    def build(table, target="y", options=None, **settings):
        path = tmp_path / f"table{len(list(tmp_path.glob('*.csv')))}.csv"
        table.to_csv(path, index=False)
        settings.setdefault("extender", AdaptiveLaplacianPyramid())
        params = {"path": str(path), "target": target}
        return Job("file", params, DataOptions(**options or {}), output_dir=tmp_path, **settings)

    return build
