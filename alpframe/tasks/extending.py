"""``task=extend``."""

from dataclasses import replace

import numpy as np

from alpframe.tasks.agreement import cluster_both, score_agreement
from alpframe.tasks.alignment import align, coordinate_error
from alpframe.tasks.embedding import embed, without_extender
from alpframe.tasks.job import Job
from alpframe.tasks.result import Result
from alpframe.tasks.rows import rows_of
from alpframe.tasks.scores import score
from alpframe.tasks.training import train
from alpframe.tasks.trial import Trial, report_trial, try_out
from alpframe.tasks.validation import folds_of, validate

_PAPER_CLUSTERS = 3


def extend(
    job: Job,
    *,
    n_clusters: int | None = None,
    two_step: bool = False,
    validation_folds: int | None = None,
    figures: bool = True,
) -> Result:
    """Score an embedding's extension against the embedding of training and test rows together.

    k-means looks for ``n_clusters`` in both: by default the embedder's own number, or three.
    ``two_step`` also predicts the target from both.
    """
    train_rows, test_rows = rows_of(job.split, with_target=two_step)
    n_train, n_test = len(train_rows.X), len(test_rows.X)
    n_clusters = n_clusters or getattr(job.embedder, "n_clusters", _PAPER_CLUSTERS)
    if n_clusters > min(n_train, n_test):
        raise ValueError(
            f"task=extend compares {n_clusters} clusters, but there are {n_train} training and "
            f"{n_test} test rows. Change task.n_clusters or data.test_size."
        )
    folds = folds_of(job, train_rows, validation_folds)

    trial = try_out(job, train(job, train_rows), test_rows)
    joint = _joint_embedding(trial)
    extended = np.vstack([trial.training.inputs, trial.predictions.inputs])
    clusterings = cluster_both(joint, extended, n_train, n_clusters, job.seed)

    result = Result(metrics=_coordinate_errors(trial, joint))
    result.update(score_agreement(clusterings.confusion))
    result.update(report_trial(trial))
    result.update(validate(job, trial.training, folds))
    joint_trial = _on_joint_embedding(trial, joint) if two_step else None
    if joint_trial:
        scores = score(test_rows, joint_trial.predictions.values, job.split.target_names).metrics
        name = "test_accuracy" if test_rows.has_classes else "test_rmse"
        result.metrics[f"joint_{name}"] = scores[name]
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.as_far_as_possible():
            result.figures |= draw.curve_figure(trial.training, result)
            result.figures |= draw.trial_figures(trial, result)
            result.figures |= draw.comparison_figures(trial, joint, clusterings)
            if joint_trial:
                result.figures["joint_embedding"] = draw.embedding_by_target(joint_trial)
    return result


def _joint_embedding(trial: Trial) -> np.ndarray:
    """Embed the training rows and then the test rows at once, aligned on the training rows."""
    job, embedding = trial.job, trial.training.inputs
    X = np.vstack([trial.training.rows.X, trial.rows.X])
    joint = embed(without_extender(job.embedder), X, job.cache_dir).coordinates
    return align(joint, embedding, np.arange(len(embedding)))


def _coordinate_errors(trial: Trial, joint: np.ndarray) -> dict[str, float]:
    embedding = trial.training.inputs
    joint_train, joint_test = np.split(joint, [len(embedding)])
    return {
        "coordinate_error": coordinate_error(trial.predictions.inputs, joint_test, embedding),
        "alignment_error": coordinate_error(embedding, joint_train, embedding),
    }


def _on_joint_embedding(trial: Trial, joint: np.ndarray) -> Trial:
    """Predict the target as if no coordinates had to be extended."""
    direct, train_rows = replace(trial.job, embedder=None), trial.training.rows
    direct.split = trial.job.split
    joint_train, joint_test = np.split(joint, [len(train_rows.X)])
    training = train(direct, replace(train_rows, X=joint_train))
    return try_out(direct, training, replace(trial.rows, X=joint_test))
