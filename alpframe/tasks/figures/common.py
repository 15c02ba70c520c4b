"""What the figures of all tasks share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.figure import Figure

from alpframe import plots
from alpframe.tasks.base.result import Result

Figures = dict[str, Figure]


@contextmanager
def drawing(result: Result, title: str) -> Iterator[None]:
    """Head the figures that are added to ``result``. One that fails must not end the run."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"Some figures could not be drawn: {error!r}", stacklevel=3)
    for figure in result.figures.values():
        plots.headline(figure, title)


def first_target(values: np.ndarray) -> np.ndarray:
    """Return the column that figures show."""
    return values.reshape(len(values), -1)[:, 0]
