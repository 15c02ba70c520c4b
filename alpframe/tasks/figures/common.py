"""What the figures of all tasks share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from matplotlib.figure import Figure

Figures = dict[str, Figure]


@contextmanager
def as_far_as_possible() -> Iterator[None]:
    """Keep a figure that cannot be drawn from costing a run its results."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"Some figures could not be drawn: {error!r}", stacklevel=3)


def first_target(values: np.ndarray) -> np.ndarray:
    """Return the column that figures show."""
    return values.reshape(len(values), -1)[:, 0]
