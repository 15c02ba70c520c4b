"""Try a fitted model on the test rows."""

from dataclasses import dataclass

import pandas as pd

from alpframe.tasks.job import Job
from alpframe.tasks.predictions import Predictions, apply, named_columns
from alpframe.tasks.result import Result
from alpframe.tasks.rows import Rows
from alpframe.tasks.scores import score, score_bounds
from alpframe.tasks.training import Training, report_training


@dataclass
class Trial:
    """A model, the test rows and what it says about them."""

    job: Job
    training: Training
    rows: Rows
    predictions: Predictions


def try_out(job: Job, training: Training, rows: Rows, coverage: float | None = None) -> Trial:
    """Apply the model to the test rows."""
    return Trial(job, training, rows, apply(training.model, rows.X, coverage))


def report_trial(trial: Trial) -> Result:
    """Return the scores and predictions, along with all that training gave."""
    split, rows, predictions = trial.job.split, trial.rows, trial.predictions
    result, known = Result(), {"row": split.test_rows}
    if rows.y is not None:
        result = score(rows, predictions.values, split.target_names)
        known |= named_columns("target", rows.y, split.target_names)
    if predictions.bounds:
        result.metrics |= score_bounds(rows, *predictions.bounds)
    result.update(report_training(trial.job, trial.training))
    result.metrics["predict_seconds"] = predictions.seconds
    result.tables["predictions"] = pd.DataFrame(known | predictions.columns)
    return result
