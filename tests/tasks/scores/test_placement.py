import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.neighbors import KNeighborsClassifier

from alpframe import DiffusionMap, GaussianKernel, create
from alpframe.tasks import TASKS


@pytest.fixture
def mapped():
    X, cloud = make_blobs(300, centers=2.5 * np.eye(3, 6), random_state=0)
    places = X[:, 3:5] + np.array([[0, 0], [40, 0], [0, 40]])[cloud]
    return pd.DataFrame(np.column_stack([X, places, cloud]), columns=[*"abcdef", "u", "v", "y"])


def on_given_map(job_on, table, extender, target="y", **options):
    embedder = create("embedder", "given", extender=extender)
    job = job_on(table, target, {"coordinates": ["u", "v"]}, embedder=embedder)
    return job, TASKS["extend"](job, **options)


def test_the_scores_are_their_definitions(job_on, mapped):
    job, result = on_given_map(job_on, mapped, "alp")
    split, placed = job.split, result.tables["predictions"].filter(like="coordinate").to_numpy()
    places, on_map = split.coordinates_train, cdist(placed, split.coordinates_train)
    pairs = zip(cdist(split.X_test, split.X_train).argsort(), on_map.argsort(), strict=True)
    usual = np.quantile(np.sort(cdist(places, places))[:, 5], 0.99)
    expected = {
        "recall": np.mean([len(set(a[:15]) & set(b[:15])) / 15 for a, b in pairs]),
        "label_accuracy": KNeighborsClassifier(10)
        .fit(places, split.y_train)
        .score(placed, split.y_test),
        "strays": np.mean(np.sort(on_map)[:, 4] > usual),
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected)
    assert "coordinate_error" not in result.metrics
    assert "map" in result.figures


def test_they_and_the_validation_error_rank_extenders_on_a_given_map(job_on, mapped):
    table, options = mapped.drop(columns="y"), {"validation_folds": 3, "figures": False}
    mode, mean = (on_given_map(job_on, table, name, None, **options)[1] for name in ("mode", "alp"))
    assert mode.metrics["recall"] > mean.metrics["recall"]
    assert mode.metrics["strays"] < mean.metrics["strays"]
    assert mode.metrics["validation_error"] < mean.metrics["validation_error"]
    assert "label_accuracy" not in mode.metrics


def test_distances_score_as_the_rows_that_they_come_from(job_on, table):
    rows, options = table[["a", "y"]], {"validation_folds": 3, "figures": False}
    plain = job_on(rows, None, {"standardize": False}, embedder=DiffusionMap(n_components=2))
    embedder = DiffusionMap(n_components=2, kernel=GaussianKernel(metric="precomputed"))
    distances = job_on(pd.DataFrame(cdist(rows, rows)).add_prefix("to"), None, embedder=embedder)
    expected, found = (TASKS["extend"](job, **options).metrics for job in (plain, distances))
    for name in ("coordinate_error", "recall", "strays", "validation_error"):
        assert found[name] == pytest.approx(expected[name], rel=1e-6)
