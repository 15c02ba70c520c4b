"""A method has the same colour and the same name in every figure."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from alpframe.comparison.findings import Findings
from alpframe.comparison.names import short_name

Colours = dict[str, str]

# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart.
PALETTE = (
    *("#332288", "#CC6677", "#117733", "#88CCEE", "#882255"),
    *("#DDCC77", "#44AA99", "#AA4499", "#999933"),
)
_INCHES_PER_LETTER = 0.078
_INCHES_PER_ROW = 0.2


def method_colours(findings: Findings) -> Colours:
    """Return the colours of the leading methods; the others are drawn in grey."""
    places = defaultdict(list)
    for ranking in findings.rankings:
        for place, method in enumerate(ranking.methods if ranking.metric else ()):
            places[method.label].append(place)
    leaders = sorted(places, key=lambda label: fmean(places[label]))[: len(PALETTE)]
    return dict(zip(sorted(leaders), PALETTE, strict=False))


def name_of(label: str) -> str:
    """Return a method's name for an axis or a legend."""
    name = " ".join(short_name(label).split())
    return name if len(name) <= 48 else f"{name[:23]}…{name[-24:]}"


def margin_for(names: Sequence[str]) -> float:
    """Return the inches that the longest of these names needs."""
    return 0.4 + _INCHES_PER_LETTER * max(map(len, names))


def legend_shape(names: Sequence[str], width: float) -> tuple[int, float]:
    """Return the columns of a legend that has ``width`` inches, and its height."""
    columns = max(1, int(width / (margin_for(names) + 0.1)))
    return columns, _INCHES_PER_ROW * -(-len(names) // columns)


def legend_below(
    figure: Figure, entries: Sequence[tuple[Artist, str]], corner: tuple[float, float], width: float
) -> None:
    """Add a legend that hides no line; ``corner`` is its upper left one, in inches."""
    handles, names = zip(*entries, strict=True)
    legend = figure.legend(
        handles,
        names,
        loc="upper left",
        bbox_to_anchor=corner,
        bbox_transform=figure.dpi_scale_trans,
        ncols=legend_shape(names, width)[0],
        fontsize=9,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        handlelength=1.6,
        columnspacing=1.2,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
