"""Small fitted models, and the script that freezes some as fixtures of the current file format.

Run ``python -m tests.storage.models`` once for each new format. Fixtures of a released format
stand for users' files, and are never written again.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from alpframe import create, save
from alpframe.data import DataOptions
from alpframe.storage.model_file import FORMAT
from alpframe.tasks import TASKS, Job

FIXTURES = Path(__file__).parent / "fixtures"


def table(n_rows, seed):
    """Numbers, a gap, text and dates, with numeric targets and a class."""
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(-1, 1, (2, n_rows)).round(3)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(300, size=n_rows), "D")
    features = {
        "a": a,
        "b": np.where(np.arange(n_rows) == 3, np.nan, 50 * b),
        "site": rng.choice(["north", "south"], n_rows),
        "day": days.strftime("%Y-%m-%d"),
    }
    targets = {"y": np.sin(2 * a) + b, "z": a * b, "kind": np.where(a > b, "above", "below")}
    return pd.DataFrame(features | targets)


def component(kind, name, **offered):
    estimator = create(kind, name)
    accepted = estimator.get_params(deep=False)
    return estimator.set_params(**{key: value for key, value in offered.items() if key in accepted})


def fitted(kernel, extender, embedder, target="y", **settings):
    """Fit as the command does; ``settings`` go to whichever components take them."""
    settings["kernel"] = component("kernel", kernel, n_neighbors=8, **settings)
    extender = component("extender", extender, **settings)
    if embedder is not None:
        embedder = component("embedder", embedder, extender=extender, n_components=2, **settings)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "table.csv")
        table(32, seed=0).to_csv(path, index=False)
        params = {"path": str(path), "target": target, "features": ["a", "b", "site", "day"]}
        job = Job("file", params, DataOptions(dates="number"), extender=extender, embedder=embedder)
        return TASKS["fit"](job, figures=False).model


def write_fixtures():
    folder = FIXTURES / f"format{FORMAT}"
    folder.mkdir(parents=True, exist_ok=True)
    rows = table(6, seed=1)
    rows.to_csv(folder / "rows.csv", index=False)
    models = {
        "alp": fitted("gaussian", "alp", None, ["y", "z"]),
        "lp_multiscale": fitted("multiscale", "lp", None),
        "nystrom_dm_knn": fitted("knn", "nystrom", "dm"),
        "nn_sc": fitted("gaussian", "nn", "sc"),
        "alp_local_cosine": fitted("gaussian", "alp", "dm", local_neighbors=5, metric="cosine"),
        "lp_adaptive_dm": fitted("gaussian", "lp", "dm", sigma="adaptive"),
        "cvlp": fitted("gaussian", "cvlp", None),
        "cvlp_classes": fitted("gaussian", "cvlp", None, "kind"),
    }
    for name, model in models.items():
        save(model, folder / f"{name}.npz")
        with warnings.catch_warnings(action="ignore"):
            model.predict_frame(rows).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    write_fixtures()
