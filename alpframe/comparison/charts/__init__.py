"""The figures of a comparison. Importing this loads matplotlib, so the others import it on use."""

from alpframe.comparison.charts.rankings import ranking_figure
from alpframe.comparison.charts.style import method_colours
from alpframe.comparison.charts.summaries import critical_difference, reference_figure
from alpframe.comparison.charts.trends import trend_figure

__all__ = [
    "critical_difference",
    "method_colours",
    "ranking_figure",
    "reference_figure",
    "trend_figure",
]
