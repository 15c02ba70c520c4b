"""Which columns a model goes by."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alpframe.plots.canvas import BLUE, GREY, label, panels, shorten

_MOST_BARS, _LONGEST_NAME = 20, 26
_BAR, _CHARACTER = 0.24, 0.075  # inches


def importances(names: Sequence[str], shares: Sequence[float]) -> Figure:
    """Draw a bar for each of the first columns, and one for all the rest."""
    shown = [shorten(str(name), _LONGEST_NAME) for name in names[:_MOST_BARS]]
    sizes, colours = list(shares[:_MOST_BARS]), [BLUE] * len(shown)
    if n_others := len(names) - len(shown):
        shown, colours = [*shown, f"{n_others:,} more"], [*colours, GREY]
        sizes.append(float(np.sum(shares[_MOST_BARS:])))
    left = 0.4 + _CHARACTER * max(map(len, shown))
    figure, (axes,) = panels(size=(4.8, 0.3 + _BAR * len(shown)), left=left)
    axes.barh(range(len(shown)), sizes, color=colours)
    axes.set_yticks(range(len(shown)), shown, parse_math=False)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    label(axes, "Which columns the predictions depend on", "share of their variation")
    return figure
