import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from sklearn.datasets import make_blobs
from sklearn.neighbors import KNeighborsClassifier

from alpframe import load
from alpframe.extenders import ModeExtender

# Compiling UMAP takes a minute; interpreting it on a few rows takes seconds.
FIT = """
import alpframe, numpy
embedder = alpframe.create("embedder", "umap", n_neighbors=5)
alpframe.save(embedder.fit(numpy.load("X.npy")), "map.npz")
"""


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("umap"), reason="needs umap-learn")
def test_a_saved_map_places_new_rows_on_their_island(tmp_path):
    X, island = make_blobs(60, n_features=5, centers=3, random_state=0)
    np.save(tmp_path / "X.npy", X[:45])
    variables = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", FIT], cwd=tmp_path, env=variables, check=True)

    embedder = load(tmp_path / "map.npz")
    vote = KNeighborsClassifier().fit(embedder.embedding_, island[:45])
    assert vote.score(embedder.transform(X[45:]), island[45:]) == 1
    assert isinstance(embedder.extender_, ModeExtender)
