"""Choose the figures that suit a run. This loads matplotlib, so tasks import it on use."""

from alpframe.tasks.figures.common import as_far_as_possible
from alpframe.tasks.figures.fits import curve_figure, evaluation_figures
from alpframe.tasks.figures.maps import comparison_figures, embedding_by_target

__all__ = [
    "as_far_as_possible",
    "comparison_figures",
    "curve_figure",
    "embedding_by_target",
    "evaluation_figures",
]
