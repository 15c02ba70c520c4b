"""The figures of a comparison, in which a method always has the same colour."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alpframe.comparison.cells import with_direction
from alpframe.comparison.findings import Findings
from alpframe.comparison.names import short_name
from alpframe.comparison.ranking import Method, Ranking
from alpframe.comparison.significance import LEVEL, cliques
from alpframe.comparison.summary import Summary
from alpframe.plots.canvas import GREY, INK, PALE, label, panels, shorten
from alpframe.tracking.record import CURVE

Colours = dict[str, str]

# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart.
_PALETTE = (
    *("#332288", "#CC6677", "#117733", "#88CCEE", "#882255"),
    *("#DDCC77", "#44AA99", "#AA4499", "#999933"),
)
_MOST_IN_A_DIAGRAM = 20
_INCHES_PER_LETTER = 0.078


def method_colours(findings: Findings) -> Colours:
    """Return the colours of the leading methods; the others are drawn in grey."""
    places = defaultdict(list)
    for ranking in findings.rankings:
        for place, method in enumerate(ranking.methods if ranking.metric else ()):
            places[method.label].append(place)
    leaders = sorted(places, key=lambda label: fmean(places[label]))[: len(_PALETTE)]
    return dict(zip(sorted(leaders), _PALETTE, strict=False))


def ranking_figure(ranking: Ranking, colours: Colours) -> Figure:
    """Draw each run's score, and the overlaid curves, for the leading methods."""
    drawn = [method for method in ranking.methods if method.scores][: len(_PALETTE)]
    by_step = defaultdict(list)
    for method in drawn:
        run = next(iter(method.runs.values()))
        if CURVE in run.curves:
            by_step["neighbours" if "n_neighbors" in run.metrics else "level"].append(method)
    names = [_name(method.label) for method in drawn]
    count = 1 + len(by_step)
    figure, (scores, *curves) = panels(count, columns=count, size=(2.9, 2.3), left=_margin(names))
    _draw_scores(scores, drawn, names, colours)
    if ranking.metric == "coordinate_error" and (floor := drawn[0].others.get("alignment_error")):
        scores.axvline(floor, color=GREY, linestyle="--", linewidth=1)
        scores.text(floor, len(drawn) - 0.55, " alignment_error", color=GREY, fontsize=8)
    embedder = ranking.problem.get("embedder")
    title = f"{ranking.data_set}, on the map of {embedder}" if embedder else ranking.data_set
    label(scores, shorten(title, 36 * count), x=with_direction(ranking))
    for axes, step in zip(curves, sorted(by_step), strict=True):
        axes.sharey(curves[0])
        _draw_curves(axes, by_step[step], colours)
        label(axes, x=step, y=CURVE)
    return figure


def critical_difference(summary: Summary, colours: Colours) -> Figure:
    """Hang the methods from their mean ranks, and join those that the tests do not tell apart."""
    drawn = summary.ranked[:_MOST_IN_A_DIAGRAM]
    ranks = [standing.mean_rank or 0 for standing in drawn]
    names = [f"{_name(x.method)}  {rank:.2f}" for x, rank in zip(drawn, ranks, strict=True)]
    bars = cliques(summary.p_values[: len(drawn), : len(drawn)])
    top, half, last = 0.8 + 0.45 * len(bars), (len(drawn) + 1) // 2, len(summary.ranked)
    depth, margin = top + half - 0.4, max(1.1, _margin(names))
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
    meaning = f"A bar joins methods that do not differ at p < {LEVEL} (Wilcoxon, Holm)."
    caption = f"Mean rank over {len(summary.rankings)} data sets"
    caption += ": too few to tell" * summary.too_few
    axes.set_xlabel(f"{caption}\n{meaning}", fontsize=9, color=INK, labelpad=10)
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


def _draw_curves(axes: Axes, drawn: list[Method], colours: Colours) -> None:
    for method in reversed(drawn):  # the best on top
        colour = colours.get(method.label, GREY)
        for run in method.runs.values():
            if curve := sorted(run.curves.get(CURVE, {}).items()):
                axes.plot(*zip(*curve, strict=True), ".-", color=colour, lw=1.2, markersize=3)
    axes.locator_params(axis="x", integer=True)


def _name(label: str) -> str:
    name = " ".join(short_name(label).split())
    return name if len(name) <= 48 else f"{name[:23]}…{name[-24:]}"


def _margin(names: Sequence[str]) -> float:
    return 0.4 + _INCHES_PER_LETTER * max(map(len, names))
