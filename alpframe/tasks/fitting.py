"""``task=fit``."""

from alpframe.tasks.job import Job
from alpframe.tasks.result import Result
from alpframe.tasks.trial import report, run_trial


def fit(job: Job, *, figures: bool = True) -> Result:
    """Fit an extender and score it on the test rows.

    With an embedder this is the paper's two-step model: one extender carries the coordinates to
    new rows, and a second maps coordinates to the target. An embedder needs no target.
    """
    split = job.split
    if job.embedder is None:
        split.require_target()
    trial = run_trial(job, split.y_train, split.y_test)
    result = report(trial)
    if figures:
        from alpframe.tasks.figures import trial_figures  # loads matplotlib

        result.figures = trial_figures(trial, result)
    return result
