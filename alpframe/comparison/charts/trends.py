"""The figure of a trend: a panel for each data set, and a line for each method."""

import math
from collections import defaultdict
from statistics import fmean, stdev

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from alpframe.comparison.charts import style
from alpframe.comparison.charts.style import PALETTE, Colours
from alpframe.comparison.grouping import TRAIN_ROWS
from alpframe.comparison.trends import Panel, Point, Trend
from alpframe.plots.canvas import GREY, label, panels, shorten

_MOST_PANELS = 24  # which fill a printed page
_MOST_TICKS = 7
_WIDE_RANGE = 4  # an axis whose ends differ by this factor is logarithmic, unless evenly spaced
_MARKERS = "osD^vP<X>"  # for print without colour


def trend_figure(trend: Trend, colours: Colours, pooled_only: bool = False) -> Figure:
    """Draw the leading methods' means, with a band of one deviation over the seeds."""
    wanted = [*filter(None, [trend.pooled]), *trend.panels]
    if pooled_only and trend.pooled:
        wanted = [trend.pooled]
    drawn = wanted[:_MOST_PANELS]
    labels = _leading(trend)
    if not set(labels) <= colours.keys():  # a line joins several of the tables' methods
        colours = dict(zip(sorted(labels), PALETTE, strict=False))
    looks: dict[str, dict] = {
        x: {"color": colours[x], "marker": _MARKERS[PALETTE.index(colours[x])]} for x in labels
    }
    columns = min(len(drawn), 2 if len(drawn) == 4 else 3 if len(drawn) < 10 else 4)
    size = {1: (5.0, 3.1), 2: (3.6, 2.5), 3: (2.7, 1.9), 4: (2.1, 1.5)}[columns]
    entries = [(Line2D([], [], markersize=4.5, **looks[x]), style.name_of(x)) for x in labels]
    width = columns * size[0]
    below = style.legend_shape([name for _, name in entries], width)[1]
    figure, grid = panels(len(drawn), columns=columns, size=size, bottom=0.7 + below)
    for i, (axes, panel) in enumerate(zip(grid, drawn, strict=True)):
        lines = {x: panel.lines[x] for x in reversed(labels) if x in panel.lines}  # the best on top
        for name, points in lines.items():
            _draw(axes, points, looks[name])
        _scale(axes, [point for points in lines.values() for point in points], size[0])
        y = trend.y if i % columns == 0 or i == 1 else ""
        if panel is trend.pooled:
            y = f"{trend.y} / lowest" if trend.is_relative else f"mean {trend.y}"
        x = "training rows" if trend.x == TRAIN_ROWS else trend.x
        label(axes, shorten(panel.title, int(13 * size[0])), x, y)
    if left_out := len(wanted) - len(drawn):
        figure.text(0.99, 0.005, f"{left_out} more panels are not shown", ha="right", color=GREY)
    style.legend_below(figure, entries, (0.9, below + 0.1), width)
    return figure


def _leading(trend: Trend) -> list[str]:
    """Return the lines that have a colour, by the mean rank of their best points."""
    places, sign = defaultdict(list), -1 if trend.higher_is_better else 1

    def best(panel: Panel, label: str) -> float:
        return min(sign * point.mean for point in panel.lines[label])

    for panel in trend.panels:
        for place, (_, name) in enumerate(sorted((best(panel, x), x) for x in panel.lines)):
            places[name].append(place)
    return sorted(places, key=lambda name: fmean(places[name]))[: len(PALETTE)]


def _draw(axes: Axes, points: list[Point], look: dict) -> None:
    if not (points := [p for p in points if all(map(math.isfinite, p.y.values()))]):
        return
    x, mean = [point.x for point in points], np.array([point.mean for point in points])
    spread = np.array([stdev(point.y.values()) if len(point.y) > 1 else 0 for point in points])
    band = {"color": look["color"], "alpha": 0.14, "linewidth": 0}
    if x[0] is None:  # a method without the key is the same all along
        axes.axhline(mean[0], color=look["color"], linestyle="--", linewidth=1.4)
        axes.plot(0.97, mean[0], transform=axes.get_yaxis_transform(), markersize=4.5, **look)
        axes.axhspan(mean[0] - spread[0], mean[0] + spread[0], **band)
    elif len(points) == 1 or isinstance(x[0], str):
        axes.errorbar(np.array(x), mean, spread, linestyle="", markersize=5, capsize=2, **look)
    elif (np.diff(np.array(x)) < 0).any():  # as times may; a band would fold over
        axes.errorbar(np.array(x), mean, spread, linewidth=1.6, markersize=4.5, capsize=2, **look)
    else:
        axes.plot(np.array(x), mean, linewidth=1.6, markersize=4.5, **look)
        axes.fill_between(np.array(x), mean - spread, mean + spread, **band)


def _scale(axes: Axes, points: list[Point], inches: float) -> None:
    plain = FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1e3 else f"{value:.3g}")
    places = sorted({point.x for point in points if isinstance(point.x, float)})
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])  # round, and so short
    steps = np.diff(places)
    if len(places) > 2 and 0 < _WIDE_RANGE * places[0] <= places[-1] and np.ptp(steps) > min(steps):
        axes.set_xscale("log")
        steps = np.diff(np.log(places))
        decades = math.log10(places[-1] / places[0])
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if decades < 3 else (1,)))
        axes.xaxis.set_minor_locator(NullLocator())
    if 1 < len(places) <= _MOST_TICKS and min(steps) / sum(steps) * inches > 0.35:
        axes.set_xticks(places)
    if places:
        axes.xaxis.set_major_formatter(plain)
    else:
        axes.margins(x=0.2)
        for tick in axes.get_xticklabels():
            tick.set_parse_math(False)
    values = [y for point in points for y in point.y.values() if math.isfinite(y)]
    if values and 0 < 2.5 * _WIDE_RANGE * min(values) <= max(values):
        axes.set(yscale="log", ylim=(min(values) / 1.25, max(values) * 1.25))
        is_short = max(values) < 300 * min(values)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if is_short else (1,), numticks=8))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(plain)
