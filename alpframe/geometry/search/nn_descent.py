"""NN-descent through pynndescent, which runs in a process of its own.

The method is that of Dong, Charikar and Li, "Efficient k-nearest neighbor graph construction for
generic similarity measures" (2011).

In our process, its threading layer would kill a forked child, and could not be held to the one
thread that makes its results repeatable without changing numba's settings for everyone.
"""

import io
import logging
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from alpframe.geometry.search.base import Neighbors, Search
from alpframe.geometry.search.scan import typical_size
from alpframe.runtime.threads import blocks
from alpframe.runtime.types import Array

_WORKER = Path(__file__).with_name("nn_descent_worker.py")
_CLIP = 1e6  # in typical sizes of a row
_RESOLVED = 1e-4  # single precision cannot rank neighbours within this share of a row's size

_log = logging.getLogger(__name__)


class NnDescent(Search):
    """Builds the graph among the points themselves, and serves no other rows."""

    name = "nn-descent"

    def query(self, rows: Array, k: int) -> Neighbors:
        points = self.points
        assert rows is points.rows
        if not points.is_scannable:
            raise ValueError(
                "The pynndescent backend needs dense coordinates. "
                "Use backend='exact' for sparse input or precomputed distances."
            )
        is_manhattan = points.metric == "manhattan"
        unit = typical_size(rows)
        single = (np.clip(rows, -_CLIP * unit, _CLIP * unit) / unit).astype(np.float32)
        indices = _run_worker(single, k, "manhattan" if is_manhattan else "euclidean")
        squared = np.empty(indices.shape)  # pynndescent's own distances are single precision
        for block in blocks(len(rows), 2**20 // (k * rows.shape[1])):
            gaps = rows[indices[block]] - rows[block, None]
            squared[block] = np.linalg.norm(gaps, 1 if is_manhattan else 2, axis=2) ** 2
        sizes, radii = np.abs(single).max(axis=1), np.sqrt(squared.max(axis=1)) / unit
        is_blurred = (radii > 0) & (radii < _RESOLVED * np.maximum(sizes, 1e-10))
        is_doubtful = (indices < 0).any(axis=1) | (sizes >= _CLIP) | is_blurred | (radii >= _CLIP)
        order = np.argsort(points.from_chords(squared), axis=1, kind="stable")
        found = Neighbors(*(np.take_along_axis(part, order, 1) for part in (squared, indices)))
        found.squared[is_doubtful, -1] = np.inf
        return found


@cache
def _announce() -> None:
    _log.warning("Loading pynndescent; its first use compiles for about two minutes.")


@cache
def _spare_cache() -> TemporaryDirectory[str]:
    """Return a folder that lasts as long as this process, so that it compiles only once."""
    return TemporaryDirectory(prefix="alpframe-")


def _run_worker(rows: Array, k: int, metric: str) -> Array:
    _announce()
    request = io.BytesIO()
    np.save(request, rows)
    settings = {"NUMBA_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    answer = subprocess.run(
        [sys.executable, "-P", _WORKER, str(k), metric, _spare_cache().name],
        input=request.getvalue(),
        capture_output=True,
        env=os.environ | settings,
    )
    if answer.returncode:
        said = answer.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RuntimeError(
            f"pynndescent failed ({said or f'status {answer.returncode}'}). "
            "Use backend='auto', which does not need it."
        )
    return np.load(io.BytesIO(answer.stdout)).astype(np.intp)
