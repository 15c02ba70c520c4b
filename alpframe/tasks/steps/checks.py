"""Refuse a task's bad settings before any data is read."""

from collections.abc import Mapping
from typing import Any

from alpframe.data import is_anndata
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
    if task in ("extend", "embed") and job.embedder is None:
        raise ValueError(f"task={task} needs an embedder: add embedder=dm, for instance.")
    if task == "impute" and job.embedder is not None:
        raise ValueError("task=impute makes no map: leave out embedder.")
    if task != "predict" and job.has_given_map and job.options.coordinates is None:
        raise ValueError(
            "embedder=given needs data.coordinates: the map's columns, as in [umap_1,umap_2], "
            "or a key of an .h5ad's obsm, such as X_umap."
        )
    if options.get("root") is not None and not hasattr(job.embedder, "pseudotime"):
        raise ValueError("task.root starts pseudotime, which needs embedder=dm.")
    if options.get("annotate") and not is_anndata(job.params.get("path") or ""):
        raise ValueError("task.annotate writes a copy of an .h5ad, and data.path names none.")
    if task == "predict" and job.model is None:
        raise ValueError("task=predict needs a model: add model=PATH or model=RUN_ID.")
