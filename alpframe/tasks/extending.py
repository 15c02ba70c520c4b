"""``task=extend``."""

import numpy as np
from sklearn.base import clone

from alpframe.embedders import Embedder
from alpframe.tasks.agreement import cluster_both, score_agreement
from alpframe.tasks.alignment import align, coordinate_error
from alpframe.tasks.embedding import embed
from alpframe.tasks.job import Job
from alpframe.tasks.result import Result
from alpframe.tasks.scores import rmse
from alpframe.tasks.training import fit_extender
from alpframe.tasks.trial import Trial, report, run_trial

_PAPER_CLUSTERS = 3


def extend(
    job: Job, *, n_clusters: int | None = None, two_step: bool = False, figures: bool = True
) -> Result:
    """Score an embedding's extension against the embedding of training and test rows together.

    k-means looks for ``n_clusters`` in both: by default the embedder's own number, or three.
    ``two_step`` also predicts the target from both.
    """
    split, n_train = job.split, len(job.split.X_train)
    n_clusters = n_clusters or getattr(job.embedder, "n_clusters", _PAPER_CLUSTERS)
    if n_clusters > min(n_train, len(split.X_test)):
        raise ValueError(
            f"task=extend compares {n_clusters} clusters, but there are {n_train} training and "
            f"{len(split.X_test)} test rows. Change task.n_clusters or data.test_size."
        )
    if two_step:
        split.require_target()

    trial = run_trial(job, *((split.y_train, split.y_test) if two_step else (None, None)))
    joint = _joint_embedding(trial)
    extended = np.vstack([trial.training.inputs, trial.test.inputs])
    clusterings = cluster_both(joint, extended, n_train, n_clusters, job.seed)

    result = Result(metrics=_coordinate_errors(trial, joint))
    result.update(score_agreement(clusterings.confusion))
    result.update(report(trial))
    joint_extender = fit_extender(job, joint[:n_train], trial.y_train) if two_step else None
    if joint_extender is not None:
        predicted = joint_extender.predict(joint[n_train:])
        result.metrics["joint_test_rmse"] = rmse(trial.y_test, predicted)
    if figures:
        from alpframe.tasks.figures import comparison_figures, trial_figures  # loads matplotlib

        result.figures = trial_figures(trial, result)
        result.figures |= comparison_figures(trial, joint, clusterings, joint_extender)
    return result


def _joint_embedding(trial: Trial) -> np.ndarray:
    """Embed the training rows and then the test rows at once, aligned on the training rows."""
    job, embedding = trial.job, trial.training.inputs
    embedder = clone(job.embedder)
    if isinstance(embedder, Embedder):
        embedder.extender = None
    _, joint, _ = embed(embedder, np.vstack([job.split.X_train, job.split.X_test]), job.cache_dir)
    return align(joint, embedding, np.arange(len(embedding)))


def _coordinate_errors(trial: Trial, joint: np.ndarray) -> dict[str, float]:
    embedding = trial.training.inputs
    train, test = np.split(joint, [len(embedding)])
    return {
        "coordinate_error": coordinate_error(trial.test.inputs, test, embedding),
        "alignment_error": coordinate_error(embedding, train, embedding),
    }
