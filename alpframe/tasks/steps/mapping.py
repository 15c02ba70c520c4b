"""What a fitted embedder says about its own training rows, as ``embedding.csv`` has it."""

import numpy as np
import pandas as pd

from alpframe.data import Split
from alpframe.tasks.base.predictions import coordinate_columns, with_ids
from alpframe.tasks.steps.training import Training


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
