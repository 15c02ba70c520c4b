"""Fit a job's embedder and extender to some rows."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from alpframe.geometry.batch_novelty import CALIBRATION_ROWS, BatchNovelty, Features
from alpframe.geometry.scales import sample_rows
from alpframe.tasks.base.clock import work_seconds
from alpframe.tasks.base.job import Job
from alpframe.tasks.base.model import Model
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.curves import error_curves
from alpframe.tasks.steps.embedding import embed
from alpframe.tasks.steps.held_out import hold_out_by_hook
from alpframe.tasks.steps.partial_targets import fit_targets
from alpframe.tasks.steps.target import (
    for_coordinates,
    for_features,
    linear_if_as_good,
    takes_features,
)

TargetFrom = Literal["auto", "features", "map"]
_MOST_REFITTED_ROWS = 10_000  # beyond, held-out predictions that nobody asked for cost seconds


@dataclass
class Training:
    """A fitted model, with the rows that it learnt from."""

    model: Model
    rows: Rows
    inputs: np.ndarray
    """The rows' embedding, or their features if there is no embedder."""
    seconds: float
    extender: Any = None
    """The job's extender, fitted to the target: the model's, unless a linear one stands in."""
    held_out: np.ndarray | None = None
    """Its predictions for the training rows that have a target, if the fit gave them."""

    def last_extension(self) -> tuple[Any, np.ndarray, np.ndarray]:
        """Return the target's extender, or else the coordinates', with what it was fitted to."""
        extender = self.extender
        if extender is None:
            return getattr(self.model.embedder, "extender_", None), self.rows.X, self.inputs
        inputs = self.rows.X if self.model.target_from_features else self.inputs
        inputs, rows = _labelled(inputs, self.rows)
        if rows.has_classes:
            indicators = np.equal.outer(rows.y, extender.classes_).astype(float)
            return extender.extender_, inputs, indicators
        return extender, inputs, rows.y


def train(
    job: Job, rows: Rows, target_from: TargetFrom = "map", holds_out: bool = False
) -> Training:
    """Fit the embedder if there is one, and then the extender if there is a target."""
    embedder, inputs, seconds = None, rows.X, 0.0
    if job.embedder is not None:
        groups = job.held_together(rows.groups, len(rows.X))
        embedder, inputs, seconds = embed(
            job.embedder, rows.X, job.cache_dir, rows.coordinates, groups
        )
    model = Model(job.split.preprocessor, embedder, None, [])
    if rows.y is None:
        return Training(model, rows, inputs, seconds)
    start, (places, known) = work_seconds(), _labelled(inputs, rows)
    model.target_from_features = target_from != "map" and takes_features(job, rows)
    unfitted = for_features(job) if model.target_from_features else for_coordinates(job)
    parts = job, unfitted, known.X if model.target_from_features else places, known
    is_free = getattr(unfitted, "holds_out_for_free", True)
    held = hold_out_by_hook(*parts) if holds_out and is_free else None
    extender = fit_targets(*parts) if held is None else held.model
    may_be_linear = model.target_from_features and target_from == "auto"
    model.extender = linear_if_as_good(job, extender, known) if may_be_linear else extender
    model.target_names = job.split.target_names
    seconds += work_seconds() - start
    if hasattr(extender, "predict_interval") and model.preprocessor.imputer is None:
        model.donors = job.split.donors()
    if holds_out and not is_free and len(known.X) <= _MOST_REFITTED_ROWS:
        held = hold_out_by_hook(*parts)  # which is no part of the fit's time
    return Training(model, rows, inputs, seconds, extender, held and held.predictions)


def learn_batch_novelty(job: Job, model: Model) -> None:
    """Give a model of all the job's training rows what ``batch_novelty`` needs."""
    if not job.takes_distances:
        split, steps = job.split, job.split.preprocessor
        rows = sample_rows(len(split.X_train), CALIBRATION_ROWS)
        sample = Features(*split.wide_rows(rows))
        groups = job.held_together(split.groups_train, len(split.X_train))
        pca: Any = None if steps.loadings is None else (steps.centre, steps.loadings)
        model.batch_novelty = BatchNovelty.fit(
            sample, split.X_train, pca, None if groups is None else groups[rows]
        )


def _labelled(inputs: np.ndarray, rows: Rows) -> tuple[np.ndarray, Rows]:
    if rows.labelled is None:
        return inputs, rows
    return inputs[rows.labelled], rows.take(rows.labelled)


def report_training(job: Job, training: Training) -> Result:
    """Return the model, with its curves and the time that it took."""
    result = error_curves(*training.last_extension(), exact=job.exact_loocv)
    if training.rows.weights is not None and "exact_loocv_rmse" in result.curves:
        result.notes.append("The exact LOOCV and training curves take no account of data.weight.")
    if training.model.embedder is not None:
        result.metrics["n_components"] = training.inputs.shape[1]
        result.update(_embedder_choices(training.model.embedder))
    result.metrics["fit_seconds"] = training.seconds
    result.model = training.model
    result.tags |= _algorithms(training)
    return result


def _algorithms(training: Training) -> dict[str, str]:
    """Name the eigensolver and the neighbour search of each step that had one."""
    steps = {"embedder": training.model.embedder, "extender": training.last_extension()[0]}
    return {
        f"{step}_{kind}": name
        for step, fitted in steps.items()
        for kind in ("eigensolver", "neighbor_search")
        if (name := getattr(fitted, f"{kind}_", None))
    }


def _embedder_choices(embedder: Any) -> Result:
    result = Result()
    if hasattr(embedder, "sigma_"):
        result.metrics["embedder_sigma"] = float(np.median(embedder.sigma_))
    if hasattr(embedder, "labels_"):
        sizes = np.unique(embedder.labels_, return_counts=True)[1].tolist()
        result.metrics |= {"n_clusters": len(sizes), "smallest_cluster": min(sizes)}
        result.metrics["largest_cluster"] = max(sizes)
        result.notes.append(f"Training rows per cluster: {', '.join(map(str, sizes))}.")
    return result
