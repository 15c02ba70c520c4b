"""What a sweep costs for each job beyond the fit, against another checkout.

    python -m experiments.job_overhead OTHER/.venv/bin/python

The jobs are tiny, and the time is the processor's, from a sweep that follows a first one.
"""

import subprocess
import sys
import tempfile

JOBS, ROUNDS = 24, 3
SWEEP = f"""
import os, time, alpframe
words = "data.n_samples=40", "extender=nn", "task.figures=false", "tracking.enabled={{}}"
alpframe.sweep(*words, "seed=0,1")
start = time.process_time() + sum(os.times()[2:4])
alpframe.sweep(*words, "seed=range({JOBS})")
print((time.process_time() + sum(os.times()[2:4]) - start) / {JOBS})
"""


def seconds(python: str, *, tracked: bool) -> float:
    """Return the time of one job."""
    with tempfile.TemporaryDirectory() as folder:
        return float(subprocess.check_output([python, "-c", SWEEP.format(tracked)], cwd=folder))


def main(other: str) -> None:
    """Print the least times of rounds that alternate between the two."""
    for tracked in (True, False):
        rounds = [
            [seconds(python, tracked=tracked) for python in (sys.executable, other)]
            for _ in range(ROUNDS)
        ]
        ours, theirs = map(min, zip(*rounds, strict=True))
        print(
            f"tracking.enabled={tracked}: {1000 * ours:.0f} ms a job against {1000 * theirs:.0f}; "
            f"ratio {ours / theirs:.2f} (target: under 1.10)"
        )


if __name__ == "__main__":
    main(sys.argv[1])
