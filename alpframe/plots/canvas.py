"""The look that all figures share."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, SKY = "#0072B2", "#D55E00", "#009E73", "#56B4E9"
INK, GREY, PALE = "#222222", "#8A8F98", "#C9CDD3"
# Their seven colours, and three dark ones of Paul Tol's that stay as far from all the others.
_CLASS_COLOURS = (
    *(BLUE, "#E69F00", GREEN, "#CC79A7", ORANGE, SKY, "#F0E442"),
    *("#332288", "#661100", "#666633"),
)
_CLASS_MARKERS = "o^sDv"

MAX_POINTS = 2000


class ShownFigure(Figure):
    """A figure that Jupyter shows although pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def panels(
    count: int = 1,
    *,
    columns: int = 1,
    size: tuple[float, float] = (5.6, 3.4),
    ticks: bool = True,
    left: float = 0.9,
    right: float = 0.25,
    top: float = 0.45,
    bottom: float = 0.7,
) -> tuple[Figure, list[Axes]]:
    """Lay out ``count`` panels of ``size`` inches.

    The margins are fixed because a layout engine would draw every figure twice.
    """
    rows = -(-count // columns)
    left, bottom, gap_x, gap_y = (left, bottom, 0.75, 0.95) if ticks else (0.4, 0.4, 0.2, 0.45)
    width = left + columns * (size[0] + gap_x) - gap_x + right
    height = bottom + rows * (size[1] + gap_y) - gap_y + top
    figure = ShownFigure(figsize=(width, height), dpi=110)
    grid = figure.add_gridspec(
        rows,
        columns,
        left=left / width,
        right=1 - right / width,
        bottom=bottom / height,
        top=1 - top / height,
        wspace=gap_x / size[0],
        hspace=gap_y / size[1],
    )
    return figure, [_styled(figure.add_subplot(grid[i]), ticks) for i in range(count)]


def _styled(axes: Axes, ticks: bool) -> Axes:
    axes.spines[:].set_color(PALE)
    if ticks:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(color=PALE, labelsize=9)
        axes.locator_params(nbins=6)
    else:
        axes.set(xticks=[], yticks=[])
    return axes


def label(axes: Axes, title: str = "", x: str = "", y: str = "", raised: bool = False) -> None:
    """Name a panel and its axes. A dollar sign in a column's name stays a dollar sign."""
    style: dict[str, Any] = {"color": INK, "parse_math": False}
    # A fixed height spares matplotlib from measuring the ticks to place the title.
    axes.set_title(title, loc="left", fontsize=10.5, y=1, pad=40 if raised else 6, **style)
    axes.set_xlabel(shorten(x), fontsize=9.5, **style)
    axes.set_ylabel(shorten(y), fontsize=9.5, **style)


def headline(figure: Figure, text: str) -> Figure:
    """Add a line above all panels that names the method and the data."""
    if text and not figure.get_suptitle():
        width, height = figure.get_size_inches()
        lines = shorten(text, int(10.5 * (width - 0.4)), n_lines=2)
        taller = height + 0.05 + 0.2 * len(lines.splitlines())
        figure.set_figheight(taller)
        for axes in figure.axes:
            x, y, across, up = axes.get_position(original=True).bounds
            axes.set_position((x, y * height / taller, across, up * height / taller))
        style: dict[str, Any] = {"color": INK, "parse_math": False, "weight": "bold"}
        figure.suptitle(lines, x=0.2 / width, y=1 - 0.12 / taller, ha="left", size=11, **style)
    return figure


def legend(axes: Axes, columns: int = 1) -> None:
    """Add a legend in the top right corner."""
    axes.legend(loc="upper right", ncols=columns, fontsize=9, edgecolor="none", framealpha=0.85)


def colour_bar(figure: Figure, colours: ScalarMappable, name: str) -> None:
    """Add one colour scale to a figure that has a right margin of 1.1 inches."""
    width = figure.get_figwidth()
    axes = figure.add_axes((1 - 0.95 / width, 0.25, 0.13 / width, 0.5))
    figure.colorbar(colours, cax=axes, ticks=MaxNLocator(5))
    axes.spines[:].set_visible(False)
    axes.tick_params(color=PALE, labelsize=9)
    label(axes, y=name)


def class_colours(count: int) -> np.ndarray:
    """Return an RGBA row for each of ``count`` classes. They repeat after ten."""
    return to_rgba_array(_CLASS_COLOURS)[np.arange(count) % len(_CLASS_COLOURS)]


def class_markers(count: int) -> np.ndarray:
    """Return a marker for each class, which changes where the colours begin to repeat."""
    rounds = np.arange(count) // len(_CLASS_COLOURS)
    return np.array(list(_CLASS_MARKERS))[rounds % len(_CLASS_MARKERS)]


def dots(axes: Axes, at: np.ndarray, size: float, colours: Any, markers: Any, **style: Any) -> None:
    """Scatter the points ``at`` (2, n), with one colour and marker for all, or one for each."""
    colours = np.broadcast_to(colours, (at.shape[1], 4))
    markers = np.broadcast_to(markers, at.shape[1])
    for marker in np.unique(markers):
        has_it = markers == marker
        x, y = at[:, has_it]
        axes.scatter(x, y, size, colours[has_it], marker=str(marker), **style)


def shorten(text: str, width: int = 44, n_lines: int = 1) -> str:
    """Cut a long name to fit beside an axis."""
    lines = textwrap.wrap(text, width)
    return "\n".join(lines[:n_lines]) + "…" * (len(lines) > n_lines)


def thin(n_rows: int, most: int = MAX_POINTS) -> np.ndarray:
    """Choose as many rows as a scatter plot can show, the same ones every time."""
    if n_rows <= most:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(0).choice(n_rows, most, replace=False))
