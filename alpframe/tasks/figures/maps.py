"""The figures of an embedding, and of new rows on it."""

import numpy as np
from matplotlib.figure import Figure

from alpframe import plots
from alpframe.tasks.figures.common import Figures, first_target
from alpframe.tasks.scores.agreement import Clusterings
from alpframe.tasks.steps.evaluation import Evaluation


def comparison_figures(
    evaluation: Evaluation, joint: np.ndarray, clusterings: Clusterings
) -> Figures:
    """Return the figures that set an extension beside the embedding of all rows."""
    train, test = evaluation.training.inputs, evaluation.predictions.inputs
    n_train = len(train)
    true, found = clusterings.reference, clusterings.extended
    views = {
        "Training rows, embedding of all rows": (joint[:n_train], true[:n_train]),
        "Training rows, embedded alone": (train, found[:n_train]),
        "Test rows, embedding of all rows": (joint[n_train:], true[n_train:]),
        "Test rows, extended": (test, found[n_train:]),
    }
    counts = clusterings.confusion
    return {
        "extension": plots.extension(train, test, joint[n_train:]),
        "clusters": plots.clusters(views),
        "cluster_confusion": plots.confusion(
            counts,
            [str(cluster) for cluster in range(len(counts))],
            f"Test rows: {np.trace(counts) / counts.sum():.1%} agree",
            "cluster when extended",
            "cluster in the embedding of all rows",
        ),
    }


def embedding_by_target(evaluation: Evaluation) -> Figure:
    """Colour the training and test rows' coordinates by the target and by its prediction."""
    training, test = evaluation.training, evaluation.predictions
    shown = plots.thin(len(training.inputs))
    points = training.inputs[shown]
    views = {
        "Training rows, target": (points, first_target(training.rows.y)[shown]),
        "Training rows, prediction": (
            points,
            first_target(training.model.extender.predict(points)),
        ),
        "Test rows, target": (test.inputs, first_target(evaluation.rows.y)),
        "Test rows, prediction": (test.inputs, first_target(test.values)),
    }
    if evaluation.rows.has_classes:
        return plots.clusters(views)
    return plots.coloured_embeddings(views, training.model.target_names[0])


def embedding_figure(evaluation: Evaluation) -> Figure:
    model, train, test = (
        evaluation.training.model,
        evaluation.training.inputs,
        evaluation.predictions.inputs,
    )
    if model.extender is not None:
        return embedding_by_target(evaluation)
    if "cluster" in evaluation.predictions.columns and hasattr(model.embedder, "labels_"):
        views = {
            "Training rows": (train, model.embedder.labels_),
            "Test rows, extended": (test, evaluation.predictions.columns["cluster"]),
        }
        return plots.clusters(views)
    return plots.extension(train, test, None)
