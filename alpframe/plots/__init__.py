"""Figures. The ``plot_`` functions are public; the others draw plain arrays for the tasks.

Importing this loads matplotlib, so tasks import it on use.
"""

from alpframe.plots.canvas import headline, thin
from alpframe.plots.classes import confusion, reliability
from alpframe.plots.curves import error_curves
from alpframe.plots.embeddings import clusters, coloured_embeddings, extension, neighbourhood
from alpframe.plots.features import importances
from alpframe.plots.models import plot_curve, plot_embedding, plot_prediction
from alpframe.plots.predictions import (
    fitted_function,
    forecast,
    levels,
    predicted_against_true,
)

__all__ = [
    "clusters",
    "coloured_embeddings",
    "confusion",
    "error_curves",
    "extension",
    "fitted_function",
    "forecast",
    "headline",
    "importances",
    "levels",
    "neighbourhood",
    "plot_curve",
    "plot_embedding",
    "plot_prediction",
    "predicted_against_true",
    "reliability",
    "thin",
]
