"""The figure of one problem: each run's score, and its held-out curve."""

from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from alpframe.comparison.cells import with_direction
from alpframe.comparison.charts import style
from alpframe.comparison.charts.style import PALETTE, Colours
from alpframe.comparison.ranking import Method, Ranking
from alpframe.plots.canvas import GREY, INK, PALE, label, panels, shorten
from alpframe.plots.curves import scale_errors
from alpframe.runtime.curves import BY_LEVEL
from alpframe.tracking.record import CURVE, Record

_SIZE = (2.9, 2.3)
_LEGEND_INCHES = 3.3
_CHOSEN = {"level": "n_levels", "neighbours": "n_neighbors"}
"""The metric that says which step of a curve was chosen."""
_RING: dict[str, Any] = {"marker": "o", "markersize": 9, "markerfacecolor": "none", "linestyle": ""}


def ranking_figure(ranking: Ranking, colours: Colours) -> Figure:
    """Draw each run's score, and the overlaid curves, for the leading methods."""
    drawn = [method for method in ranking.methods if method.scores][: len(PALETTE)]
    by_step = defaultdict(list)
    for method in drawn:
        step, curve = _curve(next(iter(method.runs.values())))
        if curve:
            by_step[step].append(method)
    legends = {step: _legend(by_step[step], step, colours) for step in sorted(by_step)}
    shapes = [style.legend_shape([x for _, x in each], _LEGEND_INCHES) for each in legends.values()]
    below = max((height for _, height in shapes), default=0)
    names = [style.name_of(method.label) for method in drawn]
    count, left = 1 + len(by_step), style.margin_for(names)
    figure, (scores, *curves) = panels(
        count, columns=count, size=_SIZE, left=left, right=0.45, bottom=0.7 + below
    )
    _draw_scores(scores, drawn, names, colours)
    if ranking.metric == "coordinate_error" and (floor := drawn[0].others.get("alignment_error")):
        scores.axvline(floor, color=GREY, linestyle="--", linewidth=1)
        scores.text(floor, len(drawn) - 0.55, " alignment_error", color=GREY, fontsize=8)
    embedder = ranking.problem.get("embedder")
    title = f"{ranking.data_set}, on the map of {embedder}" if embedder else ranking.data_set
    label(scores, shorten(title, 36 * count), x=with_direction(ranking))
    for axes, step in zip(curves, legends, strict=True):
        axes.sharey(curves[0])
        _draw_curves(axes, by_step[step], step, colours)
        label(axes, x=step, y="held-out RMSE")
        corner = axes.get_position().x0 * figure.get_figwidth() - 0.1, below + 0.1
        style.legend_below(figure, legends[step], corner, _LEGEND_INCHES)
    runs = [run for methods in by_step.values() for x in methods for run in x.runs.values()]
    if errors := [error for run in runs for error in _curve(run)[1].values()]:
        scale_errors(curves[0], errors)
    return figure


def _draw_scores(axes: Axes, drawn: list[Method], names: list[str], colours: Colours) -> None:
    """Draw a dot for each run, and join the runs of one seed to show the pairing."""
    for seed in drawn[0].scores:
        line = [(x.scores[seed], place) for place, x in enumerate(drawn) if seed in x.scores]
        axes.plot(*zip(*line, strict=True), color=PALE, linewidth=0.8, zorder=1)
    for place, method in enumerate(drawn):
        scores = [*method.scores.values()]
        axes.scatter(scores, [place] * len(scores), color=colours.get(method.label, GREY), zorder=2)
    axes.set_yticks(range(len(drawn)), names, parse_math=False)
    axes.set_ylim(len(drawn) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=4)


def _draw_curves(axes: Axes, drawn: list[Method], step: str, colours: Colours) -> None:
    for method in reversed(drawn):  # the best on top
        colour = colours.get(method.label, GREY)
        for run in method.runs.values():
            if curve := _curve(run)[1]:
                points = zip(*sorted(curve.items()), strict=True)
                axes.plot(*points, ".-", color=colour, lw=1.2, markersize=3)
                if (chosen := _chosen(run, step)) in curve:
                    axes.plot(chosen, curve[chosen], color=colour, zorder=3, **_RING)
    axes.locator_params(axis="x", integer=True)


def _curve(run: Record) -> tuple[str, dict[int, float]]:
    """Return what a run's held-out curve goes by, and the curve."""
    if BY_LEVEL in run.curves:
        return "level", run.curves[BY_LEVEL]
    if run.metrics.get("share_pyramid") == 0:
        return "level", {}
    return "neighbours" if "n_neighbors" in run.metrics else "level", run.curves.get(CURVE, {})


def _chosen(run: Record, step: str) -> int:
    """Return the step at which the run stopped, or 0 for a blend, which stops at none."""
    return 0 if _is_blend(run) else int(run.metrics.get(_CHOSEN[step], 0))


def _is_blend(run: Record) -> bool:
    return any(key.startswith("share_") for key in run.metrics)


def _legend(drawn: list[Method], step: str, colours: Colours) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for method in drawn:
        is_blend = any(map(_is_blend, method.runs.values()))
        name = style.name_of(method.label) + " (its pyramid)" * is_blend
        entries.append((Line2D([], [], color=colours.get(method.label, GREY)), name))
    return [*entries, (Line2D([], [], color=INK, **_RING), "chosen")]
