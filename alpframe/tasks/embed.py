"""``task=embed``."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from alpframe.registry import name_of
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.steps.mapping import annotated_copy, map_columns, map_table, shown_target
from alpframe.tasks.steps.root import find_root
from alpframe.tasks.steps.training import (
    TargetFrom,
    Training,
    learn_batch_novelty,
    report_training,
    train,
)


def embed(
    job: Job,
    *,
    id_column: str | int | None = None,
    root: int | str | None = None,
    classify: bool = False,
    target_from: TargetFrom = "auto",
    annotate: bool = False,
    figures: bool = True,
) -> Result:
    """Map every row, and save a model that places new rows on the map.

    A target colours the map.

    Parameters
    ----------
    id_column
        An input column that names the rows in the output.
    root
        The position or the id of the row at which pseudotime starts.
    classify
        Take a target of whole numbers as classes, as a text target always is.
    target_from
        Whether new rows' target comes from their "features" or from the "map". "auto" takes the
        features, and for classes a logistic regression unless the extender is clearly better.
    annotate
        Write ``annotated.h5ad``, a copy of the input with the results in it.
    figures
        Whether to draw them. Without, matplotlib is not imported.

    Notes
    -----
    - ``embedding.csv`` has each row's id and coordinates, with its ``cluster`` or ``pseudotime``.
      Ids come from cell names, a saved index or a first column of distinct words, if none is named.
      Rows without the target are mapped too.
    - The figure ``map`` draws the rows, and ``spectrum`` the eigenvalues.
    - The task has defaults of its own: ``embedder=dm`` with ``sigma=adaptive``, ``alpha=0.5`` and
      ten coordinates, placed by Nyström's formula. An ``extender=`` that is given places the rows
      instead, and predicts the target from the features.
    """
    job = job.for_task("embed", {"id_column": id_column})
    split = job.split
    rows, _ = rows_of(split, with_target=classify or split.y_train is not None, classify=classify)
    start, root_notes = (None, []) if root is None else find_root(split, root)
    job, notes = _within_the_rows(job, len(rows.X))
    training = train(job, rows, target_from)
    model = training.model
    model.is_map, model.root, model.mapped_target = True, start, shown_target(rows)
    learn_batch_novelty(job, model)

    columns = map_columns(training)
    result = report_training(job, training)
    _report_choices(result, training)
    result.notes += root_notes + notes
    result.tables["embedding"] = map_table(split, columns)
    if unreached := int(np.isnan(columns.get("pseudotime", [])).sum()):
        result.notes.append(
            f"{unreached:,} rows lie in other pieces of the graph than the root, "
            "so their pseudotime is empty."
        )
    if annotate:
        result.files.append(annotated_copy(job, pd.DataFrame(columns), split.train_rows))
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures |= draw.map_figures(training, columns)
    return result


def _within_the_rows(job: Job, n_rows: int) -> tuple[Job, list[str]]:
    """Let the usual ten coordinates give way on a table too small for them."""
    asked = job.embedder.get_params(deep=False).get("n_components")
    if not isinstance(asked, int) or asked < n_rows:
        return job, []
    smaller = replace(job, embedder=clone(job.embedder).set_params(n_components=n_rows - 1))
    smaller.split = job.split
    return smaller, [f"{n_rows} rows have only {n_rows - 1} coordinates (embedder.n_components)."]


def _report_choices(result: Result, training: Training) -> None:
    """Report the graph's neighbours apart from the extender's, and how well labels carry over."""
    model, metrics = training.model, result.metrics
    if "n_neighbors" in metrics:
        metrics["extender_n_neighbors"] = metrics["n_neighbors"]
    if neighbours := getattr(model.embedder, "n_neighbors_", None):
        metrics["n_neighbors"] = int(neighbours)
    if (accuracy := getattr(model.extender, "held_out_accuracy_", None)) is not None:
        metrics["held_out_accuracy"] = accuracy
    if model.extender is not None:
        fitted = getattr(model.extender, "extender_", model.extender)
        how = (name_of(type(fitted)) or [type(fitted).__name__])[-1]
        if model.extender is not training.extender:
            how = "logistic regression, as the extender is not clearly better on held-out rows"
        source = "features" if model.target_from_features else "map's coordinates"
        result.notes.append(
            f"New rows' target comes from the {source} (task.target_from) by {how}."
        )
