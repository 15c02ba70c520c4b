"""``task=fit``."""

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import rows_of
from alpframe.tasks.steps.evaluation import evaluate, report_evaluation
from alpframe.tasks.steps.mapping import map_columns, map_table
from alpframe.tasks.steps.training import report_training, train
from alpframe.tasks.steps.validation import folds_of, validate


def fit(
    job: Job,
    *,
    classify: bool = False,
    coverage: float | None = None,
    validation_folds: int | None = None,
    figures: bool = True,
) -> Result:
    """Fit an extender and score it on the test rows.

    With an embedder this is the paper's two-step model: one extender carries the coordinates to
    new rows, and a second maps coordinates to the target. An embedder needs no target.
    A text target holds classes, and with ``classify`` so does a numeric one.
    """
    with_target = classify or job.embedder is None or job.split.y_train is not None
    train_rows, test_rows = rows_of(job.split, with_target=with_target, classify=classify)
    folds = folds_of(job, train_rows, validation_folds)
    training = train(job, train_rows)
    evaluation = evaluate(job, training, test_rows, coverage) if len(test_rows.X) else None
    result = report_evaluation(evaluation) if evaluation else report_training(job, training)
    if job.embedder is not None and not evaluation:
        result.tables["embedding"] = map_table(job.split, map_columns(training))
    result.update(validate(job, training, folds))
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures |= draw.curve_figure(training, result)
            if evaluation:
                result.figures |= draw.evaluation_figures(evaluation, result)
            elif job.embedder is not None:
                result.figures |= draw.map_figures(training, map_columns(training))
    return result
