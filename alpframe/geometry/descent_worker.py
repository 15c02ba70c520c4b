"""A script: ``descent_worker.py K METRIC`` reads rows and writes their neighbours, both as .npy."""

import io
import sys
from tempfile import TemporaryDirectory

import numba
import numpy as np


def main(k: str, metric: str) -> None:
    """Search the rows on standard input."""
    rows = np.load(io.BytesIO(sys.stdin.buffer.read()))
    with TemporaryDirectory() as spare_cache:
        try:
            from pynndescent import NNDescent
        except RuntimeError:  # it insists on a cache, and a read-only install has no folder for one
            numba.config.CACHE_DIR = spare_cache  # type: ignore[attr-defined]
            from pynndescent import NNDescent
        search = NNDescent(rows, metric=metric, n_neighbors=int(k), random_state=0, n_jobs=1)
        answer = io.BytesIO()
        np.save(answer, search.neighbor_graph[0])
    sys.stdout.buffer.write(answer.getvalue())


if __name__ == "__main__":
    main(*sys.argv[1:])
