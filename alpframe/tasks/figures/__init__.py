"""Choose the figures that suit a run. This loads matplotlib, so tasks import it on use."""

from alpframe.tasks.figures.common import drawing
from alpframe.tasks.figures.fits import curve_figure, evaluation_figures, importance_figure
from alpframe.tasks.figures.maps import (
    comparison_figures,
    embedding_by_target,
    map_figures,
    new_rows_on_map,
    test_rows_on_map,
)

__all__ = [
    "comparison_figures",
    "curve_figure",
    "drawing",
    "embedding_by_target",
    "evaluation_figures",
    "importance_figure",
    "map_figures",
    "new_rows_on_map",
    "test_rows_on_map",
]
