"""``task=fit``."""

from alpframe.tasks.job import Job
from alpframe.tasks.result import Result
from alpframe.tasks.rows import rows_of
from alpframe.tasks.training import report_training, train
from alpframe.tasks.trial import report_trial, try_out
from alpframe.tasks.validation import folds_of, validate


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
    trial = try_out(job, training, test_rows, coverage) if len(test_rows.X) else None
    result = report_trial(trial) if trial else report_training(job, training)
    result.update(validate(job, training, folds))
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.as_far_as_possible():
            result.figures |= draw.curve_figure(training, result)
            if trial:
                result.figures |= draw.trial_figures(trial, result)
    return result
