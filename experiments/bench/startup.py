"""How long the command takes to show its help, or to answer a press of Tab."""

import os
import subprocess
import sys
import time

from experiments.verdicts import at_most

_ROUNDS = 7
_TYPED = "alpframe task=embed data.path=cells.h5ad embedder."


def startup() -> None:
    """Help and completion against importing scikit-learn."""
    commands = {
        "import sklearn.cluster": ["-c", "import sklearn.cluster"],
        "--help": ["-m", "alpframe", "--help"],
        "completion": ["-m", "alpframe", "-sc", "query=bash"],
    }
    rounds = [[*map(_seconds, commands.values())] for _ in range(_ROUNDS)]
    best = dict(zip(commands, map(min, zip(*rounds, strict=True)), strict=True))
    for name, seconds in best.items():
        print(f"  {name:<33} seconds {seconds:.4g}", flush=True)
    for name in ("--help", "completion"):
        at_most(f"{name} over that import", best[name] / best["import sklearn.cluster"], 0.5)


def _seconds(words: list[str]) -> float:
    variables = os.environ | {"COMP_LINE": _TYPED}
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], env=variables, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start
