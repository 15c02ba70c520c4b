"""Run each case in its own process and environment, and print the ratios beside their targets."""

import os
import subprocess
import sys
import venv
from functools import cache
from pathlib import Path

from experiments.bench import cases, many_rows
from experiments.bench.counts import counts, votes
from experiments.bench.growth import growth, growth_memory
from experiments.bench.loading import loading, wide
from experiments.bench.measuring import ROOT, measure
from experiments.bench.pyramids import parts, pyramids
from experiments.bench.startup import startup
from experiments.verdicts import at_least, at_most, run_sections

PEERS = ("datafold==2.0.2", "pydiffmap==0.2.0.1")


@cache
def peers_python() -> Path:
    """Return the interpreter of the peers, which need older NumPy and scikit-learn."""
    folder = ROOT / ".venv-peers"
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
    return python


def pyramid() -> None:
    """Exact ALP against datafold."""
    ours = measure(cases.pyramid, "alpframe")
    theirs = measure(cases.pyramid, "datafold", python=peers_python())
    at_least("speed over datafold", theirs["seconds"] / ours["seconds"], 20)
    at_most("error over datafold's", ours["rmse"] / theirs["rmse"], 1)
    at_least("datafold's memory over ours", theirs["peak_mb"] / ours["peak_mb"], 6)


def dense() -> None:
    """A dense diffusion map at the paper's size."""
    ours = measure(cases.dense_map, "alpframe")
    theirs = measure(cases.dense_map, "datafold", python=peers_python())
    at_least("speed over datafold", theirs["seconds"] / ours["seconds"], 10)


def sparse() -> None:
    """Embeddings of a neighbour graph."""
    ours = measure(cases.sparse_map, "alpframe", 50_000)["seconds"]
    theirs = min(
        measure(cases.sparse_map, "scikit-learn", 50_000)["seconds"],
        measure(cases.sparse_map, "pydiffmap", 50_000, python=peers_python())["seconds"],
    )
    at_least("speed over the faster peer", theirs / ours, 2)
    measure(cases.sparse_map, "alpframe", 200_000)
    measure(cases.sparse_map, "alpframe-sc", 200_000)


def multiscale() -> None:
    """Multiscale ALP on a noisy Swiss roll."""
    exact = measure(cases.roll, "gaussian", 10_000)
    small, medium, large = (measure(cases.roll, "multiscale", 10**power) for power in (4, 5, 6))
    measure(cases.roll, "knn", 100_000)
    search = measure(cases.tree_query, 10**6)
    at_most("error over exact at 10,000", small["rmse"] / exact["rmse"], 1.1)
    falls = medium["rmse"] / small["rmse"], large["rmse"] / medium["rmse"]
    at_most("error after ten times the rows", max(falls), 1)
    at_most("time from 100,000 to a million", large["seconds"] / medium["seconds"], 14)
    at_most("time over a KD-tree query", large["seconds"] / search["seconds"], 10)
    at_most("megabytes for a million", large["peak_mb"], 2000)


def real() -> None:
    """Exact and multiscale ALP on real data."""
    has_files = bool(os.environ.get("ALPFRAME_DATA"))
    if has_files:
        at_most(
            "megabytes for all of CASP",
            measure(cases.real, "gaussian", "CASP-all")["peak_mb"],
            1000,
        )
    else:
        print("  CASP and solar are skipped: set ALPFRAME_DATA to the folder that holds them.")
    for name in ("CASP", "solar", "digits") if has_files else ("digits",):
        exact, merged = (
            measure(cases.real, "gaussian", name),
            measure(cases.real, "multiscale", name),
        )
        at_most(f"error over exact on {name}", merged["rmse"] / exact["rmse"], 1.05)


def equations() -> None:
    """The exact path against the plain equations."""
    from alpframe import AdaptiveLaplacianPyramid
    from experiments.bench.problems import wavy_plane
    from tests import plain

    (X, y, _), queries = wavy_plane(3000), wavy_plane(500, seed=1)[0]
    model = AdaptiveLaplacianPyramid(sigma0=10).fit(X, y)
    expected = plain.pyramid(X, y, queries, 10, 2, model.n_levels_, "exclude")[1][-1]
    at_most("largest difference", abs(model.predict(queries) - expected).max(), 1e-9)


def tracking() -> None:
    """The cost of MLflow in a sweep."""
    subprocess.run([sys.executable, "-m", "experiments.tracking_overhead"], cwd=ROOT, check=True)


if __name__ == "__main__":
    run_sections(
        pyramid,
        dense,
        sparse,
        multiscale,
        pyramids,
        parts,
        real,
        equations,
        many_rows.maps,
        many_rows.million,
        many_rows.recall,
        many_rows.fresh,
        loading,
        wide,
        counts,
        votes,
        growth,
        growth_memory,
        tracking,
        startup,
    )
