"""Error by level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from alpframe.plots.canvas import BLUE, GREEN, GREY, INK, ORANGE, PALE, label, panels
from alpframe.runtime.curves import BY_LEVEL, has_idle_pyramid

_STYLES: dict[str, dict[str, Any]] = {
    "training_rmse": {"label": "LP training error", "color": GREY, "linestyle": "--"},
    "exact_loocv_rmse": {"label": "exact LOOCV of LP", "color": ORANGE, "marker": "s"},
    "loocv_rmse": {"label": "LOOCV estimate", "color": BLUE, "marker": "o"},
}


def error_curves(
    curves: Mapping[str, Mapping[int, float]],
    extender: Any,
    subject: str = "target",
    kind: str | None = None,
) -> Figure:
    """Draw the training, exact and estimated errors that there are, and the extender's choice."""
    kind = kind or getattr(extender, "held_out_kind_", None)
    by_neighbours = hasattr(extender, "n_neighbors_")
    step = "number of neighbours" if by_neighbours else "level"
    sigmas = np.ravel([] if by_neighbours else getattr(extender, "sigmas_", []))
    has_scales = len(sigmas) > 1 and bool((np.diff(sigmas) < 0).all())
    figure, (axes,) = panels(top=0.9 if has_scales else 0.45)
    # Each target has its own choice.
    chosen = list(np.ravel(getattr(extender, "n_neighbors_", getattr(extender, "n_levels_", []))))
    is_blend = bool(chosen) and getattr(extender, "cv_rmse_", None) is not None
    styles = _STYLES
    if BY_LEVEL in curves:  # the same as loocv_rmse where both are there
        curves = {**curves, "loocv_rmse": curves[BY_LEVEL]}
    if kind not in (None, "diagonal", "leave-one-out"):
        styles = _STYLES | {"loocv_rmse": _STYLES["loocv_rmse"] | {"label": f"held out: {kind}"}}
    if is_blend:  # the curve is that of one of its parts, and no level of it is the choice
        role = ", which has no share" if has_idle_pyramid(extender) else " alone"
        chosen, alone = [], {"label": f"held-out error of the pyramid{role}"}
        styles = _STYLES | {"loocv_rmse": _STYLES["loocv_rmse"] | alone}
    if chosen:
        low, high = min(chosen), max(chosen)
        name = f"chosen: {low}" if low == high else f"chosen: {low} to {high}"
        axes.axvspan(low - 0.15, high + 0.15, color=PALE, alpha=0.4, linewidth=0, label=name)
    for name, style in styles.items():
        if curve := curves.get(name):
            axes.plot(list(curve), list(curve.values()), markersize=3.5, linewidth=1.6, **style)
    # The training error falls towards zero; the minimum of the others is what matters.
    held_out = [curve for name, curve in curves.items() if name != "training_rmse"]
    errors = [error for curve in held_out or curves.values() for error in curve.values()]
    if is_blend:
        errors.append(blended := float(np.sqrt(np.mean(np.square(extender.cv_rmse_)))))
        axes.axhline(blended, color=GREEN, linewidth=1.6, label=_blend_label(extender))
    scale_errors(axes, errors)
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    label(axes, f"Error of the {subject} by {step}", step, "RMSE", raised=has_scales)
    if has_scales:
        _add_scales(axes, sigmas)
    axes.legend(fontsize=9, frameon=False)
    return figure


def scale_errors(axes: Axes, errors: list[float]) -> None:
    """Use a logarithmic axis where a linear one would flatten the curves around their minimum."""
    if 0 < 5 * min(errors) < max(errors) < 1e3 * min(errors):
        axes.set(yscale="log", ylim=(min(errors) / 2, max(errors) * 1.3))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())


def _blend_label(extender: Any) -> str:
    """Name the parts that have 5 % of the blend or more."""
    shares = getattr(extender, "shares_", None) or {}
    ranked = sorted(((float(np.mean(x)), name) for name, x in shares.items()), reverse=True)
    parts = ", ".join(f"{name.replace('_', ' ')} {x:.0%}" for x, name in ranked[:3] if x >= 0.05)
    return "held-out error of the blend" + f"\n({parts})" * bool(parts)


def _add_scales(axes: Axes, sigmas: np.ndarray) -> None:
    """Show σ along the top, above the levels that have a tick."""
    levels = [int(level) for level in axes.get_xticks() if 1 <= level <= len(sigmas)]
    scales = axes.secondary_xaxis("top")
    scales.set_ticks(levels, [f"{float(f'{sigmas[level - 1]:.2g}'):g}" for level in levels])
    scales.spines[:].set_color(PALE)
    scales.tick_params(color=PALE, labelsize=9)
    scales.set_xlabel("scale σ", fontsize=9.5, color=INK)
