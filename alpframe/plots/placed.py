"""A map, with new rows placed on it."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from alpframe.plots.canvas import BLUE, INK, PALE, colour_bar, label, panels, shorten, thin

MOST_TRAINING_ROWS = 20_000
_MOST_NAMED = 20
_LEGEND_INCHES = 2.2


def placed_rows(
    train: np.ndarray,
    new: np.ndarray | None = None,
    values: Any = None,
    new_values: Any = None,
    name: str = "",
    novelty: np.ndarray | None = None,
    counts: tuple[int, int] | None = None,
    classes: Any = None,
) -> Figure:
    """Draw training rows as dots and new rows as rings, coloured by numbers or by labels.

    New rows whose ``novelty`` exceeds one are crosses. If the rows are samples, ``counts`` says of
    how many. ``classes`` are labels that keep their colours even if no row has them. A map of four
    coordinates or more gets a second panel.
    """
    given = [np.asarray(each) for each in (values, new_values) if each is not None]
    codes, scale, labels = _colour_scale(given, classes)
    is_named = 0 < len(labels) <= _MOST_NAMED
    right = _LEGEND_INCHES if is_named else 1.1 if given and not len(labels) else 0.25
    firsts = [0, 2] if train.shape[1] >= 4 else [0]
    inches = (5.2, 4.4) if len(firsts) == 1 else (4.2, 3.8)
    figure, all_axes = panels(
        len(firsts), columns=len(firsts), size=inches, ticks=False, right=right
    )

    n_train, n_new = counts or (len(train), 0 if new is None else len(new))
    title = f"{n_train:,} training rows" + f", and {n_new:,} new rows ringed" * bool(n_new)
    for axes, first in zip(all_axes, firsts, strict=True):
        rows = thin(len(train), MOST_TRAINING_ROWS)
        colours = PALE if values is None else scale.to_rgba(codes[0][rows])
        colours = colours if given or n_new else BLUE
        size = np.clip(20_000 / max(len(rows), 1), 2, 18)
        plane = _plane(train[:, first:], rows)
        axes.scatter(*plane, size, colours, alpha=0.6, linewidths=0, rasterized=True)
        if new is not None:
            plain = np.tile(to_rgba("white" if given else BLUE), (len(new), 1))
            colours = plain if new_values is None else scale.to_rgba(codes[-1])
            _draw_new(axes, new[:, first:], colours, novelty, with_key=first == 0)
        y = f"coordinate {first + 2}" if train.shape[1] > 1 else "row"
        label(axes, title * (first == 0), f"coordinate {first + 1}", y)

    if is_named:
        _legend(figure, labels, scale, name)
    elif given and not len(labels):
        colour_bar(figure, scale, name)
    return figure


def _draw_new(
    axes: Axes, new: np.ndarray, colours: np.ndarray, novelty: np.ndarray | None, with_key: bool
) -> None:
    rows = thin(len(new))
    size = np.clip(6000 / len(rows), 10, 30)
    is_novel = np.zeros(len(rows), dtype=bool) if novelty is None else novelty[rows] > 1
    usual, novel = rows[~is_novel], rows[is_novel]
    axes.scatter(*_plane(new, usual), size, colours[usual], edgecolors=INK, linewidths=0.6)
    if len(novel):
        style: dict[str, Any] = {"marker": "X", "edgecolors": INK, "linewidths": 0.8}
        axes.scatter(*_plane(new, novel), 2 * size + 20, colours[novel], **style)
    if len(novel) and with_key:
        key = Line2D([], [], marker="X", linestyle="", color="white", markeredgecolor=INK, ms=8)
        text = f"{is_novel.mean():.1%} novel: far from all training rows"
        axes.legend([key], [text], fontsize=9, edgecolor="none", handletextpad=0.2)


def _colour_scale(
    given: list[np.ndarray], classes: Any
) -> tuple[list[np.ndarray], ScalarMappable, Any]:
    """Return each array as numbers on one scale, and the labels if they are no quantities."""
    if not given:
        return [], ScalarMappable(), []
    kinds = {each.dtype.kind for each in given}
    pooled = np.concatenate(given if kinds <= set("fiu") else [each.astype(str) for each in given])
    if "f" in kinds or (kinds <= set("iu") and len(np.unique(pooled)) > _MOST_NAMED):
        limits = np.percentile(pooled[np.isfinite(pooled)], [0.5, 99.5])
        colours = colormaps["viridis"].with_extremes(bad=PALE)
        numbers = [np.where(np.isfinite(each), each, np.nan) for each in given]
        return numbers, ScalarMappable(Normalize(*limits), colours), []
    labels = np.unique(pooled) if classes is None else np.union1d(pooled, classes)
    codes = labels.searchsorted(pooled)
    strong_then_light = colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    palette = ListedColormap(strong_then_light[np.arange(len(labels)) % 20])
    scale = ScalarMappable(Normalize(-0.5, len(labels) - 0.5), palette)
    return np.split(codes, [len(given[0])])[: len(given)], scale, labels


def _legend(figure: Figure, labels: np.ndarray, scale: ScalarMappable, name: str) -> None:
    colours = scale.to_rgba(np.arange(len(labels)))
    key = figure.legend(
        [Line2D([], [], marker="o", linestyle="", color=colour) for colour in colours],
        [shorten(str(each), 20, n_lines=1 + (len(labels) <= 12)) for each in labels],
        title=shorten(name, 20, n_lines=2),
        loc="center left",
        bbox_to_anchor=(1 - _LEGEND_INCHES / figure.get_figwidth(), 0.48),
        alignment="left",
        handletextpad=0.2,
        fontsize=9,
        frameon=False,
    )
    for text in (*key.get_texts(), key.get_title()):
        text.set_parse_math(False)


def _plane(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y; a single coordinate is spread out by row."""
    return points[rows, 0], points[rows, 1] if points.shape[1] > 1 else rows / len(points)
