"""Run blocks of work on as many threads as the user allows.

Plain threads around GIL-free loops survive forks and concurrent callers, which numba's own
threading layers do not.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import RLock
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController, threadpool_limits

from alpframe.runtime.progress import progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_requested: ContextVar[int | None] = ContextVar("n_jobs", default=None)
_cores = cache(cpu_count)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_blas_owner = RLock()
# threadpoolctl can neither see nor limit Apple's Accelerate, so the limits in force are also kept
# here, and a launcher's share is read from the variables that joblib sets for its workers.
_blas_limits: list[int] = []
_VARIABLES = ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")


@contextmanager
def blas_limit(threads: int) -> Iterator[None]:
    """Limit BLAS, unless another thread is doing so: the limit is process-wide."""
    if not _blas_owner.acquire(blocking=False):
        yield
        return
    _blas_limits.append(threads)
    try:
        with _blas().limit(limits=threads):
            yield
    finally:
        _blas_limits.pop()
        _blas_owner.release()


def thread_count() -> int:
    """Return the threads to use: ``n_jobs`` if set, else what threadpoolctl allows BLAS."""
    return _requested.get() or min([_cores(), *_allowed_to_blas()])


def _allowed_to_blas() -> list[int]:
    if pools := _blas().info():
        return [pool["num_threads"] for pool in pools]
    values = (os.environ.get(name, "") for name in _VARIABLES)
    return _blas_limits[-1:] or [int(x) for x in values if x.isdecimal() and int(x)][:1]


@contextmanager
def share_of_cores(threads: int) -> Iterator[None]:
    """Hold a worker's libraries, and our own threads unless ``n_jobs`` is set, to its share."""
    with threadpool_limits(threads), blas_limit(threads):
        yield


@contextmanager
def thread_limit(n_jobs: int | None) -> Iterator[None]:
    """Apply ``n_jobs`` to our threads and to BLAS; negative values count back from all cores."""
    if n_jobs is None:
        yield
        return
    threads = n_jobs if n_jobs > 0 else max(1, _cores() + 1 + n_jobs)
    token = _requested.set(threads)
    try:
        with blas_limit(threads):
            yield
    finally:
        _requested.reset(token)


@contextmanager
def own_threads_only() -> Iterator[None]:
    """Keep our thread count but hold BLAS to one, for work made of many small products.

    After each product that they share, BLAS's threads spin for a while on the cores that ours need.
    """
    with thread_limit(thread_count()), blas_limit(1):
        yield


def blocks(length: int, size: int) -> list[slice]:
    """Cut ``range(length)`` into consecutive slices of at most ``size``."""
    size = max(1, size)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def map_threaded(
    work: Callable[[Item], Outcome], items: Sequence[Item], threads: int | None = None
) -> Iterator[Outcome]:
    """Yield ``work(item)`` in order, so that sums do not depend on the thread count."""
    threads = min(threads or thread_count(), len(items)) if len(items) > 1 else 1
    if threads <= 1:
        yield from progress(map(work, items), "blocks", len(items))
        return
    with blas_limit(1), ThreadPoolExecutor(threads) as pool:
        yield from progress(pool.map(work, items), "blocks", len(items))


def run_threaded(work: Callable[[Item], object], items: Sequence[Item]) -> None:
    """Run ``work`` on every item for what it writes."""
    for _ in map_threaded(work, items):
        pass
