"""Maps of many rows in fifty dimensions, beside scanpy and UMAP."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from experiments.bench.measuring import Figures, measure, timed
from experiments.bench.problems import Array, noisy_tree, rmse
from experiments.verdicts import at_least, at_most

_ROWS, _NEW_ROWS, _MILLION = 100_000, 10_000, 10**6
_NEIGHBORS, _COORDINATES = 15, 10
_WARM_UP_ROWS = 30_000  # enough for every library to take its way for large data


def maps() -> None:
    """A diffusion map of 100,000 × 50, and new rows on it, beside scanpy and UMAP."""
    ours, theirs = measure(warm_map, "alpframe"), measure(warm_map, "scanpy")
    at_least("speed over scanpy", theirs["seconds"] / ours["seconds"], 1.5)
    at_most("error in depth over scanpy's", ours["depth_rmse"] / theirs["depth_rmse"], 1)
    umap = measure(umap_row)
    for extender in "nystrom", "mode":
        new = measure(new_rows, extender)
        at_most(
            f"10,000 rows by {extender} over scanpy's fit", new["seconds"] / theirs["seconds"], 0.1
        )
        at_most(f"one row by {extender} over UMAP's", new["row_ms"] / umap["row_ms"], 1)


def fresh() -> None:
    """The same map with nothing compiled, imports included."""
    seconds = {}
    for library in "alpframe", "scanpy":
        with TemporaryDirectory() as empty:
            seconds[library] = measure(first_map, library, NUMBA_CACHE_DIR=empty)["seconds"]
    at_least("speed over scanpy", seconds["scanpy"] / seconds["alpframe"], 2)


def million() -> None:
    """A map of a million rows, in Python and through the command from an h5ad."""
    for case, memory in (large_map, "peak_mb"), (command_map, "command_mb"):
        small, large = measure(case, _ROWS), measure(case, _MILLION)
        # No target: to keep its recall, the index searches more clusters of a million rows.
        print(f"  time from 100,000 to a million: {large['seconds'] / small['seconds']:.3g}")
        at_most("megabytes for a million", large[memory], 4000)


def recall() -> None:
    """The share of new rows' true neighbours that the index finds."""
    for name in _SEARCHED:
        at_least(f"recall on {name}", measure(index_recall, name)["recall"], 0.88)


def warm_map(library: str) -> Figures:
    """Time a map, and predict the depth of a tenth of its rows from their coordinates."""
    from sklearn.neighbors import KNeighborsRegressor

    X, depth = noisy_tree(_ROWS)
    embed = _scanpy_map if library == "scanpy" else lambda X: _our_map().fit_transform(X)
    figures = timed(lambda X: {"map": embed(X)}, X, warm_up=_WARM_UP_ROWS)
    coordinates, held = figures.pop("map"), _ROWS // 10
    model = KNeighborsRegressor(_NEIGHBORS).fit(coordinates[held:], depth[held:])
    return figures | {"depth_rmse": rmse(model.predict(coordinates[:held]), depth[:held])}


def first_map(library: str) -> Figures:
    """Time the first map of a process."""
    X = noisy_tree(_ROWS)[0]
    return {"seconds": _seconds(_scanpy_map if library == "scanpy" else _fit, X)}


def large_map(n_rows: str) -> Figures:
    """Time a map of any size, and give the recall of its index."""

    def work(X: Array) -> Figures:
        return {"recall": _fit(X).points_.index["recall"]}

    return timed(work, noisy_tree(int(n_rows))[0], warm_up=_WARM_UP_ROWS)


def command_map(n_rows: str) -> Figures:
    """Time the whole command on an h5ad, and give its peak memory."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "cells.h5ad")
        # In another process, because a child starts with its parent's peak.
        script = f"import sys, {__name__} as bench; bench.write_cells(*sys.argv[1:])"
        subprocess.run([sys.executable, "-c", script, path, n_rows], check=True)
        words = ["task=embed", f"data.path={path.name}", "data.variable=X_pca"]
        start = time.perf_counter()
        command = subprocess.Popen(
            [sys.executable, "-m", "alpframe", *words], cwd=folder, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(command.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), words)
    unit = 1 if sys.platform == "darwin" else 1024
    return {"seconds": seconds, "command_mb": usage.ru_maxrss * unit / 1e6}


def write_cells(path: str, n_rows: str) -> None:
    """Save the tree as the principal components of named cells."""
    from anndata import AnnData

    cells = AnnData(obs={"stage": np.zeros(int(n_rows))})
    cells.obsm["X_pca"] = noisy_tree(int(n_rows))[0].astype(np.float32)
    cells.write_h5ad(path)


def new_rows(extender: str) -> Figures:
    """Time 10,000 new rows on our map, and one."""
    model, queries = _our_map(extender).fit(noisy_tree(_ROWS)[0]), noisy_tree(_NEW_ROWS, seed=1)[0]
    figures = timed(lambda rows: {"rows": len(model.transform(rows))}, queries)
    return figures | {"row_ms": _row_milliseconds(model.transform, queries)}


def umap_row() -> Figures:
    """Time one new row on a UMAP. Its layout is cut short, which does not change that time."""
    from umap import UMAP

    model = UMAP(_NEIGHBORS, n_epochs=11, init="random").fit(noisy_tree(_ROWS)[0])
    model.n_epochs = None
    return {"row_ms": _row_milliseconds(model.transform, noisy_tree(100, seed=1)[0])}


def index_recall(name: str) -> Figures:
    """Compare the index with scikit-learn's exact search, for 1,000 rows that it has not seen."""
    from sklearn.neighbors import NearestNeighbors

    from alpframe.geometry import Points
    from alpframe.geometry.neighbors import build_index, nearest

    queries, X = np.split(_SEARCHED[name](_ROWS + 1000), [1000])
    points = Points(X)
    build_index(points)
    found = np.sqrt(nearest(points, points.prepare(queries), _NEIGHBORS).squared)
    true = NearestNeighbors(n_neighbors=_NEIGHBORS).fit(X).kneighbors(queries)[0]
    index = points.index
    return {
        "recall": np.mean(found <= true[:, -1:] * (1 + 1e-6)),
        "distance_over_true": found.mean() / true.mean(),
        "clusters_searched": 1 if index is None else index["probes"] / len(index["centres"]),
    }


def _photo_patches(n_rows: int) -> Array:
    from sklearn.datasets import load_sample_image
    from sklearn.feature_extraction.image import extract_patches_2d

    patches = extract_patches_2d(load_sample_image("china.jpg"), (4, 4))
    return np.random.default_rng(0).permutation(patches)[:n_rows].reshape(n_rows, -1).astype(float)


_SEARCHED: dict[str, Callable[[int], Array]] = {
    "tree": lambda n_rows: noisy_tree(n_rows)[0],
    "photo": _photo_patches,
    "noise-20": lambda n_rows: np.random.default_rng(0).standard_normal((n_rows, 20)),
    "noise-50": lambda n_rows: np.random.default_rng(0).standard_normal((n_rows, 50)),
}


def _our_map(extender: str | None = None) -> Any:
    from alpframe import DiffusionMap, KnnKernel

    kernel = KnnKernel(n_neighbors=_NEIGHBORS)
    return DiffusionMap(
        kernel=kernel, sigma="adaptive", n_components=_COORDINATES, extender=extender
    )


def _fit(X: Array) -> Any:
    return _our_map().fit(X)


def _scanpy_map(X: Array) -> Array:
    import scanpy
    from pynndescent import PyNNDescentTransformer
    from scipy.sparse import csr_matrix

    class Search(PyNNDescentTransformer):
        """scanpy 1.11 fails on the sparse arrays of pynndescent 0.8."""

        def fit_transform(self, X: Array, y: None = None) -> Any:
            return csr_matrix(super().fit_transform(X))

    search = Search(  # scanpy's own settings, but on all cores
        n_neighbors=_NEIGHBORS,
        n_trees=min(64, 5 + round(len(X) ** 0.5 / 20)),
        n_iters=max(5, round(np.log2(len(X)))),
        random_state=0,
        n_jobs=-1,
    )
    cells = scanpy.AnnData(X.astype(np.float32))
    scanpy.pp.neighbors(cells, _NEIGHBORS, use_rep="X", transformer=search)
    scanpy.tl.diffmap(cells, _COORDINATES + 1)
    return cells.obsm["X_diffmap"][:, 1:]


def _seconds(work: Callable[[Array], object], rows: Array) -> float:
    start = time.perf_counter()
    work(rows)
    return time.perf_counter() - start


def _row_milliseconds(place: Callable[[Array], object], queries: Array) -> float:
    return 1000 * float(np.median([_seconds(place, row[None]) for row in queries[:21]]))
