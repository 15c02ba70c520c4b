"""The figures of a summary across data sets."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from alpframe.comparison.cells import gap_text, number
from alpframe.comparison.charts.style import Colours, margin_for, name_of
from alpframe.comparison.significance import LEVEL, cliques, data_sets_needed
from alpframe.comparison.summary import Summary
from alpframe.plots.canvas import GREY, INK, label, panels

_MOST_IN_A_DIAGRAM = 20


def critical_difference(summary: Summary, colours: Colours) -> Figure:
    """Hang the methods from their mean ranks, and join those that the tests do not tell apart."""
    drawn = summary.ranked[:_MOST_IN_A_DIAGRAM]
    ranks = [standing.mean_rank or 0 for standing in drawn]
    names = [f"{name_of(x.method)}  {rank:.2f}" for x, rank in zip(drawn, ranks, strict=True)]
    bars = cliques(summary.p_values[: len(drawn), : len(drawn)])
    top, half, last = 0.8 + 0.45 * len(bars), (len(drawn) + 1) // 2, len(summary.ranked)
    depth, margin = top + half - 0.4, max(1.1, margin_for(names))
    figure, (axes,) = panels(size=(3.8, 0.24 * depth), left=margin, right=margin)
    for i, (standing, rank, name) in enumerate(zip(drawn, ranks, names, strict=True)):
        edge, side, row = (1, -1, i) if i < half else (last, 1, len(drawn) - 1 - i)
        x, y = edge + side * 0.04 * last, top + row
        colour = colours.get(standing.method, GREY)
        axes.plot([rank, rank, x], [0, y, y], color=colour, linewidth=1.5, clip_on=False)
        text = axes.text(x + side * 0.01 * last, y, name, fontsize=9, color=INK, parse_math=False)
        text.set(ha="right" if side < 0 else "left", va="center")
    for row, bar in enumerate(bars):
        ends, height = [ranks[bar[0]], ranks[bar[-1]]], 0.55 + 0.45 * row
        axes.plot(ends, [height] * 2, color=INK, lw=3.5, solid_capstyle="round", clip_on=False)
    axes.set(xlim=(1, last), ylim=(depth, 0), yticks=[])
    axes.locator_params(axis="x", integer=True, nbins=10)
    axes.xaxis.tick_top()
    axes.spines[:].set_visible(False)
    axes.spines["top"].set(visible=True, color=GREY)
    meaning = f"A bar joins methods that do not differ at p < {LEVEL} (Wilcoxon, Holm, all pairs)."
    caption = f"Mean rank over {len(summary.rankings)} data sets"
    caption += ": too few to tell" * (len(summary.rankings) < data_sets_needed(math.comb(last, 2)))
    axes.set_xlabel(f"{caption}\n{meaning}", fontsize=9, color=INK, labelpad=10)
    return figure


def reference_figure(summary: Summary, colours: Colours) -> Figure:
    """Draw each method's gap to the reference: on every data set, and overall with its interval."""
    drawn = [*summary.contrasts.items()][:_MOST_IN_A_DIAGRAM]
    names = [name_of(method) for method, _ in drawn]
    is_relative = all(contrast.is_relative for _, contrast in drawn)
    size = (4.2, 0.2 + 0.38 * len(drawn))
    figure, (axes,) = panels(size=size, left=margin_for(names), right=1.75, bottom=0.85)
    origin = 1 if is_relative else 0
    axes.axvline(origin, color=GREY, linewidth=1)
    for row, (method, contrast) in enumerate(drawn):
        colour = colours.get(method, GREY)
        gaps = origin + contrast.gaps[np.isfinite(contrast.gaps)]
        axes.scatter(gaps, [row - 0.22] * len(gaps), 18, colour, alpha=0.6, linewidths=0)
        if contrast.low is not None and contrast.high is not None:
            axes.plot([origin + contrast.low, origin + contrast.high], [row] * 2, color=INK, lw=1.5)
        if contrast.gap is not None:
            axes.plot(origin + contrast.gap, row, "D", color=colour, mec=INK, markersize=6)
        p_value = f"p = {number(contrast.p_value, 2)}" * (contrast.p_value is not None)
        for x, text in [(1.03, gap_text(contrast, contrast.gap)), (1.19, p_value)]:
            axes.text(x, row, text, transform=axes.get_yaxis_transform(), va="center", size=9)
    if is_relative:
        _as_ratios(axes)
    axes.set_yticks(range(len(drawn)), names, parse_math=False)
    axes.set_ylim(len(drawn) - 0.6, -0.6)
    sample = "data set" if len(summary.rankings) > 1 else "seed"
    measure = "as a multiple of" if is_relative else "minus"
    label(axes, f"Against {name_of(str(summary.reference))}")
    axes.set_xlabel(
        f"{summary.metric} {measure} the reference's\n"
        f"A dot for each {sample}; the bar is the gap's {1 - LEVEL:.0%} interval.",
        fontsize=9,
        color=INK,
        parse_math=False,
    )
    return figure


def _as_ratios(axes: Axes) -> None:
    """Give half and twice the same distance from 1, unless a perfect score rules that out."""
    low, high = axes.dataLim.intervalx
    if low > 0 and high > 3 * low:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:.3g}×"))
