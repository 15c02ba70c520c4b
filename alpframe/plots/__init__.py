"""Figures from plain arrays. Importing this loads matplotlib, so tasks import it on use."""

from alpframe.plots.canvas import thin
from alpframe.plots.curves import error_curves
from alpframe.plots.embeddings import clusters, coloured_embeddings, extension, neighbourhood
from alpframe.plots.predictions import (
    confusion,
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
    "levels",
    "neighbourhood",
    "predicted_against_true",
    "thin",
]
