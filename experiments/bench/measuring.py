"""Take one measurement in a process of its own, so that its peak memory is its own.

A case is a function that takes words and returns figures. It imports its library itself, so that
its module also loads in the peers' environment.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from experiments.bench.problems import Array

Figures = dict[str, Any]

ROOT = Path(__file__).parents[2]

_WARM_UP_ROWS = 1000
_SECONDS_TO_REPEAT = 5


def measure(
    case: Callable[..., Figures], *arguments: object, python: object = sys.executable, **env: str
) -> Figures:
    """Run a case in a new process with more environment variables, and print its figures."""
    words = [case.__name__, *map(str, arguments)]
    command = [str(python), "-W", "ignore", "-m", __name__, case.__module__, *words]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | env, text=True)
    figures = json.loads(output.splitlines()[-1])
    shown = "  ".join(f"{name} {value:.4g}" for name, value in figures.items())
    print(f"  {' '.join(words):<33} {shown}", flush=True)
    return figures


def timed(work: Callable[..., Figures], *rows: Array, warm_up: int = _WARM_UP_ROWS) -> Figures:
    """Warm up on a few rows, then give the best of up to five runs on all of them."""
    if warm_up:
        work(*(array[:warm_up] for array in rows))
    times: list[float] = []
    while len(times) < 5 and sum(times) < _SECONDS_TO_REPEAT:
        start = time.perf_counter()
        figures = work(*rows)
        times.append(time.perf_counter() - start)
    return {"seconds": min(times), **figures}


def peak_megabytes() -> float:
    """Return the whole process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage on Linux may report the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    module, name, *words = sys.argv[1:]
    figures = getattr(import_module(module), name)(*words)
    print(json.dumps({**figures, "peak_mb": peak_megabytes()}))
