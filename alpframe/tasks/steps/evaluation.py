"""Try a fitted model on the test rows."""

from dataclasses import dataclass

import pandas as pd

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.predictions import Predictions, named_columns
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows
from alpframe.tasks.scores.chosen import score_chosen
from alpframe.tasks.scores.targets import score, score_bounds, score_probabilities
from alpframe.tasks.steps.training import Training, report_training


@dataclass
class Evaluation:
    """A model, the test rows and what it says about them."""

    job: Job
    training: Training
    rows: Rows
    predictions: Predictions


def evaluate(job: Job, training: Training, rows: Rows, coverage: float | None = None) -> Evaluation:
    """Apply the model to the test rows."""
    gapped = job.split.gapped_test if rows.X is job.split.X_test else None  # else they are a map
    return Evaluation(job, training, rows, training.model._apply(rows.X, coverage, gapped))


def report_evaluation(evaluation: Evaluation) -> Result:
    """Return the scores and predictions, along with all that training gave."""
    split, rows, predictions = evaluation.job.split, evaluation.rows, evaluation.predictions
    result, known = Result(), {"row": split.test_rows}
    if rows.y is not None:
        result = score(rows, predictions.values, split.target_names)
        scores, given = evaluation.job.scores, None
        if predictions.probabilities is not None:
            classifier = evaluation.training.model.extender
            given = predictions.probabilities, classifier.classes_
            result.update(score_probabilities(rows, given[1], given[0], predictions.sets))
            if classifier.tree_share_ is not None:
                result.metrics["tree_share"] = classifier.tree_share_
        result.update(score_chosen(scores, rows, predictions.values, predictions.bounds, given))
        known |= named_columns("target", rows.y, split.target_names)
    if predictions.bounds and predictions.coverage:
        result.metrics |= score_bounds(rows, *predictions.bounds, predictions.coverage)
    result.update(report_training(evaluation.job, evaluation.training))
    result.metrics["predict_seconds"] = predictions.seconds
    result.metrics |= {"n_train": len(split.train_rows), "n_test": len(split.test_rows)}
    result.tables["predictions"] = pd.DataFrame(known | predictions.columns)
    return result
