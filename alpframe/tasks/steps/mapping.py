"""What a fitted embedder says about its own training rows, as ``embedding.csv`` has it."""

from pathlib import Path

import numpy as np
import pandas as pd

from alpframe.data import Split, write_annotated
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.predictions import annotations, coordinate_columns, with_ids
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.steps.training import Training

_MOST_NUMBERED = 20  # classes; a map would colour more whole numbers as a quantity


def map_columns(training: Training) -> dict[str, np.ndarray]:
    """Return the coordinates, and the clusters and pseudotime where there are any."""
    model, columns = training.model, coordinate_columns(training.inputs)
    if hasattr(model.embedder, "labels_"):
        columns["cluster"] = model.embedder.labels_
    if model.root is not None:
        columns["pseudotime"] = model.embedder.pseudotime(model.root)
    return columns


def map_table(split: Split, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Put the rows' ids in front, or else their positions if some rows were left out."""
    ids = split.ids
    if ids is None and len(split.train_rows) < len(split.index):
        ids = pd.Series(np.arange(len(split.index)), name="row")
    return with_ids(pd.DataFrame(columns), None if ids is None else ids.iloc[split.train_rows])


def shown_target(rows: Rows) -> np.ndarray | None:
    """Return the first target as it colours a map, where some rows may lack it."""
    if rows.y is None:
        return None
    target = rows.y.reshape(len(rows.y), -1)[:, 0]
    if not rows.has_classes:
        return target
    is_named = target.dtype == object or len(np.unique(target)) > _MOST_NUMBERED
    labels = target.astype(str) if is_named else target
    return (
        labels if rows.labelled is None else np.where(rows.labelled, target.astype(str), "(none)")
    )


def annotated_copy(job: Job, results: pd.DataFrame, rows: np.ndarray) -> Path:
    """Copy the job's AnnData, with the results for the cells at the positions ``rows``."""
    path = job.output_dir / "annotated.h5ad"
    write_annotated(job.params["path"], path, rows, *annotations(results))
    return path
