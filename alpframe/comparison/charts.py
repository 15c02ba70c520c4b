"""The pictures of a ranking. They hold no text of the user's: the page's table is their legend."""

from __future__ import annotations

import base64
import io
from typing import TYPE_CHECKING

from alpframe.comparison.ranking import Method, Ranking
from alpframe.tracking.record import CURVE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart.
_PALETTE = (
    *("#332288", "#CC6677", "#117733", "#88CCEE", "#882255"),
    *("#DDCC77", "#44AA99", "#AA4499", "#999933"),
)


def colours(ranking: Ranking) -> tuple[str, ...]:
    """Return the colours of the leading methods, which are the ones drawn."""
    return _PALETTE[: len(ranking.methods)] if ranking.metric else ()


def charts(ranking: Ranking) -> str | None:
    """Return the scores and the overlaid curves as an SVG data address, if there are scores."""
    if not ranking.metric:
        return None
    from matplotlib.figure import Figure

    drawn = list(zip(ranking.methods, colours(ranking), strict=False))
    by_step: dict[str, list[tuple[Method, str]]] = {}
    for method, colour in drawn:
        run = next(iter(method.runs.values()))
        if CURVE in run.curves:
            step = "neighbours" if run.params["extender"] == "nn" else "level"
            by_step.setdefault(step, []).append((method, colour))

    figure = Figure(figsize=(3.7 * (1 + len(by_step)), 3), layout="constrained")
    scores, *panels = figure.subplots(1, 1 + len(by_step), squeeze=False)[0]
    _draw_scores(scores, drawn, ranking.metric)
    for axes, step in zip(panels, sorted(by_step), strict=True):
        axes.sharey(panels[0])
        _draw_curves(axes, by_step[step], step)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
    figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _draw_scores(axes: Axes, drawn: list[tuple[Method, str]], metric: str) -> None:
    """Draw a dot for each run, and join the runs of one seed to show the pairing."""
    for seed in drawn[0][0].runs:
        places = [place for place, (method, _) in enumerate(drawn) if seed in method.runs]
        scores = [drawn[place][0].runs[seed].metrics[metric] for place in places]
        axes.plot(places, scores, color="0.8", linewidth=0.8, zorder=1)
    for place, (method, colour) in enumerate(drawn):
        scores = [run.metrics[metric] for run in method.runs.values()]
        axes.scatter([place] * len(scores), scores, color=colour, zorder=2)
    axes.set_xticks(range(len(drawn)), [str(method.rank or "-") for method, _ in drawn])
    axes.set(xlabel="rank", ylabel=metric, xlim=(-0.5, len(drawn) - 0.5))


def _draw_curves(axes: Axes, drawn: list[tuple[Method, str]], step: str) -> None:
    for method, colour in reversed(drawn):  # the best on top
        for run in method.runs.values():
            curve = sorted(run.curves.get(CURVE, {}).items())
            axes.plot(*zip(*curve, strict=True), ".-", color=colour, linewidth=1.2, markersize=3)
    axes.set(xlabel=step, ylabel=CURVE)
    axes.locator_params(axis="x", integer=True)
