"""``task=extend``."""

from dataclasses import replace

import numpy as np

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.scores.agreement import cluster_both, score_agreement
from alpframe.tasks.scores.alignment import align, coordinate_error
from alpframe.tasks.scores.targets import score
from alpframe.tasks.steps.embedding import embed, without_extender
from alpframe.tasks.steps.evaluation import Evaluation, evaluate, report_evaluation
from alpframe.tasks.steps.training import train
from alpframe.tasks.steps.validation import folds_of, validate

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

    evaluation = evaluate(job, train(job, train_rows), test_rows)
    joint = _joint_embedding(evaluation)
    extended = np.vstack([evaluation.training.inputs, evaluation.predictions.inputs])
    clusterings = cluster_both(joint, extended, n_train, n_clusters, job.seed)

    result = Result(metrics=_coordinate_errors(evaluation, joint))
    result.update(score_agreement(clusterings.confusion))
    result.update(report_evaluation(evaluation))
    result.update(validate(job, evaluation.training, folds))
    on_joint = _on_joint_embedding(evaluation, joint) if two_step else None
    if on_joint:
        scores = score(test_rows, on_joint.predictions.values, job.split.target_names).metrics
        name = "test_accuracy" if test_rows.has_classes else "test_rmse"
        result.metrics[f"joint_{name}"] = scores[name]
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.as_far_as_possible():
            result.figures |= draw.curve_figure(evaluation.training, result)
            result.figures |= draw.evaluation_figures(evaluation, result)
            result.figures |= draw.comparison_figures(evaluation, joint, clusterings)
            if on_joint:
                result.figures["joint_embedding"] = draw.embedding_by_target(on_joint)
    return result


def _joint_embedding(evaluation: Evaluation) -> np.ndarray:
    """Embed the training rows and then the test rows at once, aligned on the training rows."""
    job, embedding = evaluation.job, evaluation.training.inputs
    X = np.vstack([evaluation.training.rows.X, evaluation.rows.X])
    joint = embed(without_extender(job.embedder), X, job.cache_dir).coordinates
    return align(joint, embedding, np.arange(len(embedding)))


def _coordinate_errors(evaluation: Evaluation, joint: np.ndarray) -> dict[str, float]:
    embedding = evaluation.training.inputs
    joint_train, joint_test = np.split(joint, [len(embedding)])
    return {
        "coordinate_error": coordinate_error(evaluation.predictions.inputs, joint_test, embedding),
        "alignment_error": coordinate_error(embedding, joint_train, embedding),
    }


def _on_joint_embedding(evaluation: Evaluation, joint: np.ndarray) -> Evaluation:
    """Predict the target as if no coordinates had to be extended."""
    direct, train_rows = replace(evaluation.job, embedder=None), evaluation.training.rows
    direct.split = evaluation.job.split
    joint_train, joint_test = np.split(joint, [len(train_rows.X)])
    training = train(direct, replace(train_rows, X=joint_train))
    return evaluate(direct, training, replace(evaluation.rows, X=joint_test))
