"""The config's groups, and the choices that are no registered component."""

from collections.abc import Callable
from typing import Any

NAME = "_name_"
"""The key that holds a group's choice; no parameter is likely to be called so."""
IN_MEMORY = "memory:"
"""Begins the ``data.path`` of data that were given in Python."""
GROUPS = ("task", "data", "kernel", "extender", "embedder")
WRAP, TUNE = "wrap", "tune"
METHOD = ("kernel", "extender", "embedder", WRAP)
"""The keys that name components with keys of their own, at any depth."""
KIND = {"data": "dataset", "kernel": "kernel", "extender": "extender", "embedder": "embedder"}
STOCK = {"task": "fit", "data": "sine", "kernel": "gaussian", "extender": "alp", "embedder": "none"}
"""The choices that config.yaml makes."""
RANKED_TASKS = ("fit", "extend")
"""They have the key ``reference``, which is for a sweep's comparison and no job's concern."""
FILLED = {
    "task": {"job"},
    "data": {"random_state", "seed"},
    "kernel": {"random_state", "seed", "n_jobs"},
    "extender": {"random_state", "seed", "n_jobs", "kernel"},
    "embedder": {"random_state", "seed", "n_jobs", "kernel"},
}
"""The parameters that are no keys, since other groups and top-level keys give their values."""


def no_embedder() -> None:
    """Fit on the features themselves."""


def list_task() -> None:
    """Show every task and component with its keys."""


def compare_task(
    run: str | list[str] | None = None, metric: str | None = None, reference: str | None = None
) -> None:
    """Compare the jobs of earlier sweeps.

    Parameters
    ----------
    run
        Folders, patterns or run ids; by default the store's last sweep.
    metric
        What to rank by.
    reference
        The method that every other one is compared with.
    """


OWN: dict[str, dict[str, Callable[..., Any]]] = {
    "task": {"compare": compare_task, "list": list_task},
    "embedder": {"none": no_embedder},
}
"""Their signatures give their keys."""
