"""``task=extend``."""

from dataclasses import replace

import numpy as np

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.scores import placement
from alpframe.tasks.scores.agreement import Clusterings, cluster_both, score_agreement
from alpframe.tasks.scores.alignment import align, coordinate_error
from alpframe.tasks.scores.targets import score
from alpframe.tasks.steps.embedding import embed, metric_of, without_extender
from alpframe.tasks.steps.evaluation import Evaluation, evaluate, report_evaluation
from alpframe.tasks.steps.target import for_coordinates
from alpframe.tasks.steps.training import learn_batch_novelty, train
from alpframe.tasks.steps.validation import folds_of, validate

_PAPER_CLUSTERS = 3
_MOST_NUMBERED_CLASSES = 50


def extend(
    job: Job,
    *,
    n_clusters: int | None = None,
    two_step: bool = False,
    validation_folds: int | None = None,
    figures: bool = True,
) -> Result:
    """Place the test rows on the training rows' map, and score where they land.

    Unless the map is given, they are also compared with the embedding of all rows together.

    Parameters
    ----------
    n_clusters
        For k-means on both; by default the embedder's own number, or three.
    two_step
        Also predict the target from both.
    validation_folds
        Log ``validation_error`` on this many folds. ``tune.*`` and a search use 5 by default.
    figures
        Whether to draw them. Without, matplotlib is not imported.

    Notes
    -----
    - ``recall`` is the share of a test row's 15 nearest training rows that are so on the map too,
      ``label_accuracy`` that of a vote of ten neighbours on the map, and ``strays`` the share of
      test rows in empty space.
    - ``coordinate_error`` is the test rows' distance from the embedding of all rows, after aligning
      the two: 0 is perfect, and the map's centre scores about 1. ``alignment_error`` is the same
      for the training rows, which an extender cannot much undercut.
    - ``cluster_agreement`` is the share of test rows that k-means clusters alike in both, with the
      counts in ``clusters.csv``. It says little if ``near_empty_cluster`` is 1.
    - ``joint_test_rmse`` or ``joint_test_accuracy`` is the target's score from the embedding of all
      rows.
    - Without a target to predict, ``validation_error`` is 1 − ``recall`` on a given map, and
      otherwise ``coordinate_error``.
    - The figures ``extension``, ``joint_embedding``, ``clusters`` and ``cluster_confusion`` set the
      two embeddings side by side.
    """
    train_rows, test_rows = rows_of(job.split, with_target=two_step)
    n_train, n_test = len(train_rows.X), len(test_rows.X)
    n_clusters = n_clusters or getattr(job.embedder, "n_clusters", _PAPER_CLUSTERS)
    if (1 if job.has_given_map else n_clusters) > min(n_train, n_test):
        raise ValueError(
            f"task=extend compares {n_clusters} clusters, but there are {n_train} training and "
            f"{n_test} test rows. Change task.n_clusters or data.test_size."
        )
    folds = folds_of(job, train_rows, validation_folds)

    evaluation = evaluate(job, train(job, train_rows), test_rows)
    learn_batch_novelty(job, evaluation.training.model)
    labels = _labels(job)
    result, joint, clusterings, on_joint = Result(), None, None, None
    if not job.has_given_map:
        joint = _joint_embedding(evaluation)
        result, clusterings = _compare(evaluation, joint, n_clusters)
    result.metrics |= _placement(evaluation, labels)
    result.update(report_evaluation(evaluation))
    result.update(validate(job, evaluation.training, folds))
    if two_step and joint is not None:
        on_joint = _on_joint_embedding(evaluation, joint)
        scores = score(test_rows, on_joint.predictions.values, job.split.target_names).metrics
        name = "test_accuracy" if test_rows.has_classes else "test_rmse"
        result.metrics[f"joint_{name}"] = scores[name]
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures |= draw.curve_figure(evaluation.training, result)
            result.figures |= draw.evaluation_figures(evaluation, result)
            result.figures["map"] = draw.test_rows_on_map(evaluation, labels)
            if joint is not None and clusterings:
                result.figures |= draw.comparison_figures(evaluation, joint, clusterings)
            if on_joint:
                result.figures["joint_embedding"] = draw.embedding_by_target(on_joint)
    return result


def _labels(job: Job) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the training and the test rows' target, if it is text or a few whole numbers."""
    y = job.split.y_train
    if y is None or y.ndim > 1:
        return None
    if y.dtype.kind != "f":
        return y, job.split.y_test
    is_numbered = (y == np.round(y)).all() and len(np.unique(y)) <= _MOST_NUMBERED_CLASSES
    return (y.astype(np.int64), job.split.y_test.astype(np.int64)) if is_numbered else None


def _placement(
    evaluation: Evaluation, labels: tuple[np.ndarray, np.ndarray] | None
) -> dict[str, float]:
    training, placed = evaluation.training, evaluation.predictions.inputs
    rows = training.rows.X, evaluation.rows.X
    metric = metric_of(training.model.embedder)
    metrics = {"recall": placement.recall(*rows, training.inputs, placed, metric)}
    if labels:
        known, truth = labels
        metrics["label_accuracy"] = placement.label_accuracy(training.inputs, known, placed, truth)
    return metrics | {"strays": placement.strays(training.inputs, placed)}


def _joint_embedding(evaluation: Evaluation) -> np.ndarray:
    """Embed the training rows and then the test rows at once, aligned on the training rows."""
    job, embedding = evaluation.job, evaluation.training.inputs
    X = np.vstack([evaluation.training.rows.X, evaluation.rows.X])
    if job.takes_distances:
        if job.split.test_distances is None:
            raise ValueError(
                "task=extend needs the distances among the test rows too. "
                "Give one square table for all rows, instead of data.test_path."
            )
        X = np.hstack([X, np.vstack([evaluation.rows.X.T, job.split.test_distances])])
    joint = embed(without_extender(job.embedder), X, job.cache_dir).coordinates
    return align(joint, embedding, np.arange(len(embedding)))


def _compare(
    evaluation: Evaluation, joint: np.ndarray, n_clusters: int
) -> tuple[Result, Clusterings]:
    embedding, placed = evaluation.training.inputs, evaluation.predictions.inputs
    joint_train, joint_test = np.split(joint, [len(embedding)])
    result = Result(
        metrics={
            "coordinate_error": coordinate_error(placed, joint_test, embedding),
            "alignment_error": coordinate_error(embedding, joint_train, embedding),
        }
    )
    extended, seed = np.vstack([embedding, placed]), evaluation.job.seed
    clusterings = cluster_both(joint, extended, len(embedding), n_clusters, seed)
    result.update(score_agreement(clusterings.confusion))
    return result, clusterings


def _on_joint_embedding(evaluation: Evaluation, joint: np.ndarray) -> Evaluation:
    """Predict the target as if no coordinates had to be extended."""
    job, train_rows = evaluation.job, evaluation.training.rows
    direct = replace(job, embedder=None, extender=for_coordinates(job))
    direct.split = job.split
    joint_train, joint_test = np.split(joint, [len(train_rows.X)])
    training = train(direct, replace(train_rows, X=joint_train))
    return evaluate(direct, training, replace(evaluation.rows, X=joint_test))
