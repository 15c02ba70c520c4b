import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest_others
from alpframe.geometry.search import nn_descent
from alpframe.runtime.threads import thread_limit
from experiments.bench.problems import noisy_tree

# numba's OpenMP layer kills a child that uses it after its parent has.
FORK = """
import multiprocessing, os, sys
import numba, numpy as np
from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest_others
from alpframe.runtime.threads import thread_limit

def search():
    with thread_limit(os.cpu_count() + 3):
        np.save(sys.argv[1], nearest_others(Points(np.load(sys.argv[1])), 15, "pynndescent"))

numba.get_num_threads()
child = multiprocessing.get_context("fork").Process(target=search)
child.start()
child.join()
sys.exit(child.exitcode)
"""

# The cache folder is sought before anything compiles, so the minute of compiling is left out.
IMPORT = """
import runpy, sys
import numba

def lazily(first=None, njit=numba.njit, **options):
    return njit(first if hasattr(first, "__code__") else None, **options)

numba.njit = lazily
runpy.run_path(sys.argv[1])["search_class"](sys.argv[2])
"""


@pytest.mark.slow
def test_wild_values_spoil_nothing_and_a_forked_child_on_many_threads_finds_the_same(tmp_path):
    X = noisy_tree(1500)[0]
    X[::100, 0], X[1::100] = 9.96921e36, X[1::100] + 1e7
    with thread_limit(1):
        found = nearest_others(Points(X), 15, "pynndescent")
    distances = cdist(X, X)
    reached = np.take_along_axis(distances, found.indices, 1)
    assert np.mean(reached <= np.sort(distances)[:, 15:16]) > 0.97
    if hasattr(os, "fork"):
        np.save(path := tmp_path / "rows.npy", X)
        subprocess.run([sys.executable, "-c", FORK, path], check=True)
        assert_array_equal(np.load(path), found)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"), reason="needs newer numba")
def test_it_imports_where_no_usual_cache_folder_can_be_written(tmp_path):
    only_a_named_folder = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "",
    }
    command = [sys.executable, "-c", IMPORT, nn_descent._WORKER, tmp_path]
    subprocess.run(command, env=os.environ | only_a_named_folder, check=True)
    assert list(tmp_path.glob("pynndescent*"))


def test_sparse_rows_are_refused():
    X = sparse.random(50, 100, density=0.05, format="csr", random_state=0)
    with pytest.raises(ValueError, match="backend='exact'"):
        nearest_others(Points(X), 5, "pynndescent")


def test_a_failure_names_its_cause_and_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "worker.py").write_text("raise MemoryError('no room')")
    monkeypatch.setattr(nn_descent, "_WORKER", tmp_path / "worker.py")
    with pytest.raises(RuntimeError, match=r"no room.*backend='auto'"):
        nearest_others(Points(noisy_tree(50)[0]), 5, "pynndescent")
