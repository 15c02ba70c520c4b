"""Predictions beside the truth."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from alpframe.plots.canvas import BLUE, GREY, INK, PALE, SKY, label, legend, panels, shorten, thin

_YEAR, _ZOOM = 365, 100
_MAX_COUNTED_CLASSES = 12


def predicted_against_true(truth: np.ndarray, prediction: np.ndarray, target: str) -> Figure:
    """Scatter the test rows about the line of perfect prediction."""
    figure, (axes,) = panels(size=(3.9, 3.9))
    rows = thin(len(truth))
    axes.plot(truth[rows], prediction[rows], ".", color=BLUE, alpha=0.45, markeredgewidth=0)
    axes.axline((truth[0], truth[0]), slope=1, color=GREY, linewidth=1)
    label(axes, "Test rows", target, "prediction")
    return figure


def fitted_function(
    x: np.ndarray, truth: np.ndarray, prediction: np.ndarray, feature: str, target: str
) -> Figure:
    """Draw the prediction over the only feature, in ascending ``x``."""
    figure, (axes,) = panels(size=(7.4, 3.0))
    axes.plot(x, truth, ".", color=PALE, markersize=4, label="test rows")
    axes.plot(x, prediction, color=BLUE, linewidth=1.4, label="prediction")
    axes.margins(0.01, 0.16)
    label(axes, "Prediction", feature, target)
    legend(axes, columns=2)
    return figure


def levels(x: np.ndarray, truth: np.ndarray, stages: Mapping[str, np.ndarray]) -> Figure:
    """Draw the prediction after each level, in ascending ``x``; the keys are the titles."""
    columns = min(len(stages), 3 if len(stages) in (5, 6) else 4)
    figure, axes = panels(len(stages), columns=columns, size=(2.7, 1.7), ticks=False)
    for panel, (title, stage) in zip(axes, stages.items(), strict=True):
        panel.plot(x, truth, ".", color=PALE, markersize=3)
        panel.plot(x, stage, color=BLUE, linewidth=1.2)
        label(panel, title)
    return figure


def forecast(when: np.ndarray, truth: np.ndarray, prediction: np.ndarray, target: str) -> Figure:
    """Follow the middle 365 test rows in order, and zoom in on the middle 100.

    ``when`` holds dates or row numbers.
    """
    figure, (whole, zoom) = panels(2, size=(8.4, 2.2), right=0.5)
    x_name = "date" if when.dtype.kind == "M" else "row"
    for axes, length in ((whole, _YEAR), (zoom, _ZOOM)):
        start = max(len(truth) - length, 0) // 2
        rows = np.arange(len(truth))[start : start + length]
        axes.plot(when[rows], truth[rows], color=SKY, linewidth=1.2, label="observed")
        axes.plot(when[rows], prediction[rows], color="#08306B", linewidth=1.2, label="predicted")
        axes.margins(0.005, 0.08)
        label(axes, "Forecast" if axes is whole else "The shaded rows", x_name, target)
    whole.axvspan(when[rows[0]], when[rows[-1]], color=PALE, alpha=0.25, linewidth=0)
    legend(whole)
    return figure


def confusion(counts: np.ndarray, names: Sequence[str], title: str, x: str, y: str) -> Figure:
    """Draw a confusion matrix with the truth down the side."""
    figure, (axes,) = panels(size=(3.9, 3.9), left=1.5)
    axes.imshow(counts, cmap="Blues", vmin=0, interpolation="nearest")
    if len(names) <= _MAX_COUNTED_CLASSES:
        shown = [shorten(name, 12, n_lines=2) for name in names]
        axes.set_yticks(range(len(names)), shown, parse_math=False)
        shown = [shorten(name, 44 // len(names) - 1, n_lines=2) for name in names]
        axes.set_xticks(range(len(names)), shown, parse_math=False)
        for row, column in zip(*np.nonzero(counts), strict=True):
            count = counts[row, column]
            colour = "white" if count > counts.max() / 2 else INK
            axes.text(column, row, str(count), ha="center", va="center", color=colour, size=9)
    label(axes, title, x, y)
    return figure
