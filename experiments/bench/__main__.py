"""Run each case in its own process and environment, and print the ratios beside their targets."""

import json
import os
import subprocess
import sys
import venv
from functools import cache
from pathlib import Path

from experiments.bench.cases import Figures
from experiments.verdicts import at_least, at_most, run_sections

ROOT = Path(__file__).parents[2]
PEERS = {"datafold": "datafold==2.0.2", "pydiffmap": "pydiffmap==0.2.0.1"}


@cache
def peers_python() -> Path:
    """Return the interpreter of the peers, which need older NumPy and scikit-learn."""
    folder = ROOT / ".venv-peers"
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS.values()], check=True)
    return python


def measure(case: str, *arguments: object) -> Figures:
    """Run one case and print its figures."""
    python = peers_python() if arguments[0] in PEERS else sys.executable
    words = [case, *map(str, arguments)]
    command = [str(python), "-W", "ignore", "-m", "experiments.bench.cases", *words]
    output = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    figures = json.loads(output.splitlines()[-1])
    shown = "  ".join(f"{name} {value:.4g}" for name, value in figures.items())
    print(f"  {' '.join(words):<34}{shown}", flush=True)
    return figures


def pyramid() -> None:
    """Exact ALP against datafold."""
    ours, theirs = measure("pyramid", "alpframe"), measure("pyramid", "datafold")
    at_least("speed over datafold", theirs["seconds"] / ours["seconds"], 20)
    at_most("error over datafold's", ours["rmse"] / theirs["rmse"], 1)
    at_least("datafold's memory over ours", theirs["peak_mb"] / ours["peak_mb"], 6)


def dense() -> None:
    """A dense diffusion map at the paper's size."""
    ours, theirs = measure("dense_map", "alpframe"), measure("dense_map", "datafold")
    at_least("speed over datafold", theirs["seconds"] / ours["seconds"], 10)


def sparse() -> None:
    """Embeddings of a neighbour graph."""
    libraries = ("alpframe", "scikit-learn", "pydiffmap")
    ours, *theirs = (measure("sparse_map", library, 50_000)["seconds"] for library in libraries)
    at_least("speed over the faster peer", min(theirs) / ours, 2)
    measure("sparse_map", "alpframe", 200_000)
    measure("sparse_map", "alpframe-sc", 200_000)


def multiscale() -> None:
    """Multiscale ALP on a noisy Swiss roll."""
    exact = measure("roll", "gaussian", 10_000)
    small, medium, large = (measure("roll", "multiscale", 10**power) for power in (4, 5, 6))
    measure("roll", "knn", 100_000)
    search = measure("tree_query", 10**6)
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
            "megabytes for all of CASP", measure("real", "gaussian", "CASP-all")["peak_mb"], 1000
        )
    else:
        print("  CASP and solar are skipped: set ALPFRAME_DATA to the folder that holds them.")
    for name in ("CASP", "solar", "digits") if has_files else ("digits",):
        exact, merged = measure("real", "gaussian", name), measure("real", "multiscale", name)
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
    run_sections(pyramid, dense, sparse, multiscale, real, equations, tracking)
