"""Error by level."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from alpframe.plots.canvas import BLUE, GREY, ORANGE, PALE, label, panels

_STYLES: dict[str, dict[str, Any]] = {
    "training_rmse": {"label": "LP training error", "color": GREY, "linestyle": "--"},
    "exact_loocv_rmse": {"label": "exact LOOCV of LP", "color": ORANGE, "marker": "s"},
    "loocv_rmse": {"label": "LOOCV estimate", "color": BLUE, "marker": "o"},
}


def error_curves(
    curves: Mapping[str, Mapping[int, float]], chosen: Sequence[int], step: str, title: str
) -> Figure:
    """Draw the training, exact and estimated errors that there are, and mark the chosen steps."""
    figure, (axes,) = panels()
    if chosen:
        low, high = min(chosen), max(chosen)
        name = f"chosen: {low}" if low == high else f"chosen: {low} to {high}"
        axes.axvspan(low - 0.15, high + 0.15, color=PALE, alpha=0.4, linewidth=0, label=name)
    for name, style in _STYLES.items():
        if curve := curves.get(name):
            axes.plot(list(curve), list(curve.values()), markersize=3.5, linewidth=1.6, **style)
    # The training error falls towards zero; the minimum of the others is what matters.
    held_out = [curve for name, curve in curves.items() if name != "training_rmse"]
    errors = [error for curve in held_out or curves.values() for error in curve.values()]
    if 0 < 5 * min(errors) < max(errors) < 1e3 * min(errors):
        axes.set(yscale="log", ylim=(min(errors) / 2, max(errors) * 1.3))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    label(axes, title, step, "RMSE")
    axes.legend(fontsize=9, frameon=False)
    return figure
