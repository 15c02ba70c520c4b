"""Refuse a task's bad settings before any data is read."""

from collections.abc import Mapping
from typing import Any

from alpframe.runtime.params import check_number
from alpframe.tasks.base.job import Job

_RANGES: dict[str, dict[str, Any]] = {
    "n_clusters": {"at_least": 2, "whole": True},
    "coverage": {"above": 0, "below": 1},
    "validation_folds": {"at_least": 2, "whole": True},
}


def check_job(task: str, job: Job, options: Mapping[str, Any]) -> None:
    """Raise ``ValueError`` if the task cannot run on ``job`` with these ``task.*`` keys."""
    for key, limits in _RANGES.items():
        check_number(f"task.{key}", options.get(key), also=[None], **limits)
    if task == "extend" and job.embedder is None:
        raise ValueError("task=extend needs an embedder: add embedder=dm, for instance.")
    if task == "predict" and job.model is None:
        raise ValueError("task=predict needs a model: add model=PATH or model=RUN_ID.")
