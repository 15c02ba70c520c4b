import io
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from alpframe import (
    AdaptiveLaplacianPyramid,
    DiffusionMap,
    Kernel,
    NystromExtender,
    SpectralClustering,
    exact_loocv_curve,
)
from alpframe.kernels.exponential import exp2
from alpframe.runtime import progress, threads
from tests import plain


def threads_used(**params):
    seen = set()

    class Watched(Kernel):
        def profile(self, r):
            seen.add(threading.get_ident())
            return np.exp(-r)

    AdaptiveLaplacianPyramid(kernel=Watched(), **params).fit(*plain.noisy_wave(900, 2)[:2])
    return len(seen)


def test_thread_limits_are_respected():
    assert threads_used(n_jobs=1) == 1
    assert threads_used(n_jobs=2) > 1
    with threadpool_limits(1):
        assert threads_used() == 1
    with threadpool_limits(2):
        assert threads_used() > 1


def test_a_share_of_the_cores_holds_where_blas_cannot_be_limited(monkeypatch):
    """As with Apple's Accelerate, which threadpoolctl does not find."""
    monkeypatch.setattr(threads, "_blas", lambda: ThreadpoolController().select(user_api="none"))
    monkeypatch.setattr(threads, "_cores", lambda: 8)
    for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    assert threads.thread_count() == 8
    with threads.share_of_cores(1):
        assert threads_used() == 1 < threads_used(n_jobs=2)
    assert [*threads.map_threaded(lambda _: threads.thread_count(), range(2))] == [1, 1]
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "3")  # as in joblib's workers
    assert threads.thread_count() == 3


@pytest.mark.parametrize("kernel", ["gaussian", "knn", "multiscale"])
@pytest.mark.parametrize("n_features", [3, 40])
def test_results_do_not_depend_on_the_thread_count(kernel, n_features):
    X, y, queries = plain.noisy_wave(1500, n_features)
    one, three = (AdaptiveLaplacianPyramid(kernel=kernel, n_jobs=n).fit(X, y) for n in (1, 3))
    assert_allclose(three.predict(queries), one.predict(queries), atol=1e-12)


def test_concurrent_fits_leave_blas_as_they_found_it():
    X, y, _ = plain.noisy_wave(600, 2)
    with threadpool_limits(2):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda n: AdaptiveLaplacianPyramid(n_jobs=n).fit(X, y), [1, 2, None] * 4))
        assert threadpool_info() == before


@pytest.mark.parametrize(
    "model", [DiffusionMap(), SpectralClustering(sigma="median"), NystromExtender()]
)
def test_a_dense_matrix_beyond_memory_is_refused_with_the_remedy(model):
    X = np.arange(1e6)[:, None]
    with pytest.raises(MemoryError, match=r"1,000,000 rows.*kernel=knn"):
        model.fit(X, X[:, 0])


def test_exact_loocv_beyond_memory_is_refused():
    X = np.arange(1e6)[:, None]
    with pytest.raises(MemoryError, match="Use a sample"):
        exact_loocv_curve(X, X[:, 0])


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    AdaptiveLaplacianPyramid().fit(*plain.noisy_wave(50, 2)[:2])
    assert ("levels" in screen.getvalue()) == is_terminal


def test_the_compiled_exponential_is_exact_to_rounding():
    exponents = -np.random.default_rng(0).uniform(0, 899, 2000)
    assert_allclose([exp2(x) for x in exponents], np.exp2(exponents), rtol=1e-15)
    assert (exp2(0.0), exp2(-1e4), exp2(-np.inf)) == (1, 0, 0)
