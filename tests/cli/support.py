"""Helpers for the tests of the command."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

SMALL = "data.n_samples=120 task.figures=false"
UNTRACKED = f"{SMALL} tracking.enabled=false"
PUPPETS = f"-m {SMALL} extender=puppet"
QUIET = ("task.figures=false", "tracking.enabled=false")
QUICK = ("data.n_samples=120", *QUIET)
POOL = "launcher=joblib hydra.launcher.n_jobs=2"
"""Tests in one process share these workers, which take seconds to start."""
PARENT = "mlflow.parentRunId"


def runs(client, experiment="alpframe"):
    """Return the runs of an experiment, oldest first."""
    experiment_id = client.get_experiment_by_name(experiment).experiment_id
    return list(client.search_runs([experiment_id], order_by=["start_time ASC"]))


def family(client, experiment="alpframe"):
    """Return the only parent run and its children."""
    everything = runs(client, experiment)
    (parent,) = [run for run in everything if PARENT not in run.data.tags]
    children = [run for run in everything if run is not parent]
    assert {run.data.tags[PARENT] for run in children} <= {parent.info.run_id}
    return parent, children


def statuses(children):
    return sorted((run.info.run_name, run.info.status) for run in children)


def numbers(children, status="FINISHED"):
    """Return the numbers of the puppets with this status."""
    return sorted(
        int(r.data.params["extender.number"]) for r in children if r.info.status == status
    )


def artifacts(client, run, folder=None):
    return {entry.path for entry in client.list_artifacts(run.info.run_id, folder)}


def fits():
    """Return the number, process id and thread count of every puppet that began a fit."""
    lines = Path("fits.log").read_text().splitlines() if Path("fits.log").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_until(condition, process=None):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        assert process is None or process.poll() is None, "the process ended early"
        time.sleep(0.05)


@contextmanager
def background(module, line, **options):
    """Run a Python module in a process group of its own, which ends with the block."""
    words = [sys.executable, "-m", module, *line.split()]
    with subprocess.Popen(words, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
