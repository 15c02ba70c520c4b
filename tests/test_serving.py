"""One prediction derives nothing from the whole table, also after loading.

Such work shows in what it allocates, which unlike a time is the same on every run.
"""

import tracemalloc

import numpy as np
import pytest

import alpframe
from alpframe.tasks.base.predictions import place

N_ROWS = 20_000
FEW = {"max_levels": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "settings", "has_copies"),
    [
        ("extender", "alp", {"kernel": "knn", "local_neighbors": 5, **FEW}, False),
        ("extender", "lp", {"kernel": "knn", **FEW}, True),
        ("extender", "alp", {"kernel": "multiscale", **FEW}, False),
        ("extender", "nn", {"n_neighbors": 5}, True),
        ("extender", "mode", {"n_neighbors": 5, "width": 1}, False),
        ("extender", "nystrom", {"kernel": "knn", "sigma": 1, "n_components": 1}, False),
        ("embedder", "dm", {"sigma": "adaptive", "n_components": 2, "extender": "nn"}, True),
        ("embedder", "sc", {"kernel": alpframe.KnnKernel(n_neighbors=8), "sigma": 0.1}, False),
    ],
)
def test_one_row_allocates_nothing_of_the_tables_size(kind, name, settings, has_copies, tmp_path):
    X = np.random.default_rng(0).random((N_ROWS, 2))
    if has_copies:
        X[:100] = X[100:200]
    weights = {"sample_weight": X[:, 1]} if name == "lp" else {}
    model = alpframe.create(kind, name, **settings).fit(X, X[:, 0], **weights)
    alpframe.save(model, tmp_path / "model.npz")
    model = alpframe.load(tmp_path / "model.npz")

    def serve(row):
        if kind == "embedder":
            return place(model, row, 0 if name == "dm" else None)
        return model.predict(row), model.novelty_score(row)

    serve([[0.3, 0.3]])
    tracemalloc.start()
    serve([[0.6, 0.5]])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * N_ROWS
