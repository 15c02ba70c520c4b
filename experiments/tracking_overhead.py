"""What MLflow tracking adds to a sweep of 32 ALP jobs on 5,000 rows.

Each timing is a whole command in a new process and an empty folder, so the tracked one pays for
MLflow's import, the store's creation and the logging of every model, table and figure.
"""

import subprocess
import sys
import tempfile
import time
from statistics import median

SWEEP = ["-m", "extender=alp", "data=swiss_roll", "data.n_samples=5000"]
JOBS = 32
ROUNDS = 3


def seconds(*overrides: str, tracked: bool) -> float:
    """Time one sweep."""
    words = [*SWEEP, *overrides, f"tracking.enabled={tracked}", "tracking.uri=mlflow.db"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "alpframe", *words],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            check=True,
        )
        return time.perf_counter() - start


def main() -> None:
    """Print the median times, and the ratio, of rounds that alternate between the two."""
    seconds(tracked=True)  # untimed, to fill the caches of compiled code
    jobs = f"seed=range({JOBS})"
    rounds = [(seconds(jobs, tracked=False), seconds(jobs, tracked=True)) for _ in range(ROUNDS)]
    plain, tracked = map(median, zip(*rounds, strict=True))
    print(
        f"{JOBS} ALP jobs on 5,000 rows: {plain:.1f} s untracked, {tracked:.1f} s tracked; "
        f"ratio {tracked / plain:.3f} (target: under 1.25)"
    )


if __name__ == "__main__":
    main()
