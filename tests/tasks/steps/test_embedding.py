import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.preprocessing import FunctionTransformer

from alpframe import DiffusionMap, Embedder, KnnKernel
from alpframe.tasks.steps.embedding import embed

X = np.random.default_rng(0).normal(size=(60, 40))


class Logged(Embedder):
    """Leaves a line in a file each time that it embeds."""

    def __init__(self, log, scale=1.0, extender=None):
        self.log, self.scale, self.extender = log, scale, extender

    def embed(self, X):
        with Path(self.log).open("a") as log:
            log.write("embedded\n")
        time.sleep(0.05)  # long enough for other workers to arrive
        return self.scale * X[:, :2]


def count(log):
    return len(log.read_text().splitlines())


@pytest.mark.parametrize("extender", [None, "alp", "nn"])
def test_a_shared_embedding_is_exactly_the_one_fitted_alone(extender, tmp_path):
    embed(DiffusionMap(extender="lp"), X, tmp_path)
    shared = embed(DiffusionMap(extender=extender), X, tmp_path)
    alone = embed(DiffusionMap(extender=extender), X, None)
    assert_array_equal(shared.coordinates, alone.coordinates)
    assert_array_equal(shared.embedder.transform(X + 0.1), alone.embedder.transform(X + 0.1))
    assert len(list(tmp_path.glob("*.pickle"))) == 1


def test_only_other_rows_or_settings_embed_again(tmp_path):
    log = tmp_path / "log"
    for extender in ("alp", "nn", None):
        assert embed(Logged(log, extender=extender), X, tmp_path).seconds >= 0.05
    assert count(log) == 1
    assert_array_equal(embed(Logged(log, scale=2.0), X, tmp_path).coordinates, 2 * X[:, :2])
    assert_array_equal(embed(Logged(log), X[::-1], tmp_path).coordinates, X[::-1, :2])
    assert count(log) == 3


def test_workers_that_start_together_embed_once(tmp_path):
    log, folder = tmp_path / "log", tmp_path / "cache"
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(embed, Logged(log), X, folder) for _ in range(4)]
    for job in jobs:
        assert_array_equal(job.result().coordinates, X[:, :2])
    assert count(log) == 1


def test_every_job_gets_the_embeddings_warnings(tmp_path):
    islands = X + 100 * (np.arange(60) < 30)[:, None]
    for _ in range(2):
        with pytest.warns(UserWarning, match="connected|pieces"):
            embed(DiffusionMap(kernel=KnnKernel(n_neighbors=5), n_components=2), islands, tmp_path)


def test_the_training_rows_are_not_copied_into_the_cache(tmp_path):
    embed(DiffusionMap(n_components=2), X, tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < X.nbytes / 2


def test_an_embedder_that_cannot_be_pickled_is_simply_fitted(tmp_path):
    doubled = embed(FunctionTransformer(lambda X: 2 * X), X, tmp_path)
    assert_array_equal(doubled.coordinates, 2 * X)
