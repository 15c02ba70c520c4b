"""``task=fit``."""

import numpy as np

from alpframe.tasks.base.job import Job
from alpframe.tasks.base.result import Result
from alpframe.tasks.base.rows import Rows, rows_of
from alpframe.tasks.steps.dependence import warn_of_dependence
from alpframe.tasks.steps.evaluation import evaluate, report_evaluation
from alpframe.tasks.steps.features import describe_features
from alpframe.tasks.steps.held_out import report_held_out
from alpframe.tasks.steps.mapping import map_columns, map_table
from alpframe.tasks.steps.training import learn_batch_novelty, report_training, train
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

    With an embedder this is the paper's two-step model: one extender carries the coordinates to new
    rows, and a second maps coordinates to the target. An embedder needs no target.

    Parameters
    ----------
    classify
        Take a target of whole numbers as classes, as a text target always is.
    coverage
        That of prediction intervals and label sets; 0.9 by default.
    validation_folds
        Log ``validation_error`` on this many folds. ``tune.*`` and a search use 5 by default.
    figures
        Whether to draw them. Without, matplotlib is not imported.

    Notes
    -----
    - ``interval_score`` is Winkler's: the width, plus 2 / (1 − coverage) times each miss.
    - ``validation_error`` is the RMSE, or the share of wrong classes, of the whole model on folds
      of the training rows. The folds keep groups together, train on the earlier rows of a series,
      and reuse the run's preprocessing.
    - ``n_components``, ``embedder_sigma`` and ``n_clusters`` are an embedder's choices, and tags
      such as ``extender_neighbor_search`` name the algorithms that ran.
    - ``exact_loocv=true`` adds the curve ``exact_loocv_rmse``, and ``exact_loocv_n_levels``.
    - Several targets are pooled in their own units. Weights count as importance, in the target's
      fit and in the scores, and not in the embedding.
    - The column ``row`` of a table is the row's position in the data, from 0.
    - The figures show the first target: ``curve`` the errors by level, ``levels`` the fit after
      each of them, ``prediction`` and ``forecast`` the test rows, ``confusion`` and ``reliability``
      their classes, ``neighbourhood`` the weights around one of them, and ``embedding`` the map.
    """
    with_target = classify or job.embedder is None or job.split.y_train is not None
    train_rows, test_rows = rows_of(job.split, with_target=with_target, classify=classify)
    folds = folds_of(job, train_rows, validation_folds)
    if with_target:
        warn_of_dependence(job)
    training = train(job, train_rows, holds_out=True)
    learn_batch_novelty(job, training.model)
    evaluation = evaluate(job, training, test_rows, coverage) if len(test_rows.X) else None
    result = report_evaluation(evaluation) if evaluation else report_training(job, training)
    if job.embedder is not None and not evaluation:
        result.tables["embedding"] = map_table(job.split, map_columns(training))
    result.notes += _two_values_note(job, train_rows)
    if training.held_out is not None:
        result.update(report_held_out(job, train_rows, training.held_out, training.extender))
    result.update(describe_features(job, training))
    result.update(validate(job, training, folds))
    if figures:
        from alpframe.tasks import figures as draw  # loads matplotlib

        with draw.drawing(result, job.title):
            result.figures |= draw.curve_figure(training, result)
            result.figures |= draw.importance_figure(result)
            if evaluation:
                result.figures |= draw.evaluation_figures(evaluation, result)
            elif job.embedder is not None:
                result.figures |= draw.map_figures(training, map_columns(training))
    return result


def _two_values_note(job: Job, rows: Rows) -> list[str]:
    if rows.y is None or rows.has_classes or rows.y.ndim > 1:
        return []
    if len(values := np.unique(rows.y)) != 2:
        return []
    name = job.split.target_names[0]
    remedy = f"data.categorical={name}" if (values % 1).any() else "task.classify=true"
    return [
        f"The target {name!r} has only two values. If they are classes, {remedy} predicts them "
        "with probabilities."
    ]
