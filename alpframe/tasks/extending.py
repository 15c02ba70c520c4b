"""``task=extend``."""

import numpy as np
from sklearn.base import clone

from alpframe.embedders import Embedder
from alpframe.tasks.alignment import align, coordinate_error
from alpframe.tasks.embedding import embed
from alpframe.tasks.job import Job
from alpframe.tasks.result import Result
from alpframe.tasks.trial import Trial, report, run_trial


def extend(job: Job, *, figures: bool = True) -> Result:
    """Score an embedding's extension against the embedding of training and test rows together."""
    if job.embedder is None:
        raise ValueError("task=extend needs an embedder: add embedder=dm, for instance.")
    trial = run_trial(job, None, None)
    reference = _joint_embedding(trial)
    result = Result(metrics=_coordinate_errors(trial, reference))
    result.update(report(trial))
    result.model = trial.training.model
    if figures:
        from alpframe.tasks.figures import trial_figures  # loads matplotlib

        result.figures = trial_figures(trial, result)
    return result


def _joint_embedding(trial: Trial) -> np.ndarray:
    """Embed the training rows and then the test rows at once, aligned on the training rows."""
    job, embedding = trial.job, trial.training.inputs
    embedder = clone(job.embedder)
    if isinstance(embedder, Embedder):
        embedder.set_params(extender=None)
    _, joint, _ = embed(embedder, np.vstack([job.split.X_train, job.split.X_test]), job.cache_dir)
    return align(joint, embedding, np.arange(len(embedding)))


def _coordinate_errors(trial: Trial, reference: np.ndarray) -> dict[str, float]:
    embedding = trial.training.inputs
    train, test = np.split(reference, [len(embedding)])
    return {
        "coordinate_error": coordinate_error(trial.test.inputs, test, embedding),
        "alignment_error": coordinate_error(embedding, train, embedding),
    }
