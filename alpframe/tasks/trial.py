"""What ``fit`` and ``extend`` share: train on one part of the rows and test on the other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alpframe.tasks.curves import error_curves
from alpframe.tasks.job import Job
from alpframe.tasks.predictions import Predictions, apply, with_truth
from alpframe.tasks.result import Result
from alpframe.tasks.scores import score_regression
from alpframe.tasks.training import Training, train


@dataclass
class Trial:
    """A model and its predictions; the targets are None where only an embedding is fitted."""

    job: Job
    y_train: Any
    y_test: Any
    training: Training
    test: Predictions


def run_trial(job: Job, y_train: np.ndarray | None, y_test: np.ndarray | None) -> Trial:
    """Train on the job's training rows and predict its test rows."""
    training = train(job, job.split.X_train, y_train)
    return Trial(job, y_train, y_test, training, apply(training.model, job.split.X_test))


def report(trial: Trial) -> Result:
    """Return the trial's scores, curves, times, predictions and model."""
    split, model = trial.job.split, trial.training.model
    result = Result(model=model)
    if trial.y_test is not None:
        result.update(score_regression(trial.y_test, trial.test.values, split.target_names))
    result.update(error_curves(*last_extension(trial), exact=trial.job.exact_loocv))
    if model.embedder is not None:
        result.metrics["n_components"] = trial.training.inputs.shape[1]
    result.metrics["fit_seconds"] = trial.training.seconds
    result.metrics["predict_seconds"] = trial.test.seconds
    result.tables["predictions"] = with_truth(trial.test, split, trial.y_test)
    return result


def last_extension(trial: Trial) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return the target's extender, or else the coordinates', with what it was fitted to."""
    model, inputs = trial.training.model, trial.training.inputs
    if model.extender is not None:
        return model.extender, inputs, trial.y_train
    return getattr(model.embedder, "extender_", None), trial.job.split.X_train, inputs
