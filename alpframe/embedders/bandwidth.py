"""Rules that choose the σ of exp(−d²/2σ²) from the data.

The kernel-sum rule is from Berry, Giannakis and Harlim, "Nonparametric forecasting of
low-dimensional dynamical systems" (2015).
"""

import numpy as np

from alpframe.geometry import Points
from alpframe.geometry.neighbors import nearest
from alpframe.geometry.scales import median_distance, sample_rows
from alpframe.runtime.types import Array

RULES = ("median", "kernel_sum", "adaptive")

# On a flat patch the slope has a plateau, so the neighbours decide where on it σ lies: fewer give a
# noisy graph, and more reach across folds. With 48 or 96, two of the twenty Swiss rolls of
# ``experiments.sensitivity unrolling`` fail to unroll.
_KERNEL_SUM_NEIGHBORS = 64
_KERNEL_SUM_ROWS = 2000  # a sample, which bounds the time
_OCTAVES = np.arange(-6, 2, 0.125)  # tried, about the median distance to those neighbours


def choose_sigma(points: Points, counts: Array, sigma: float | str) -> float:
    """Return the one σ that a number or a rule other than "adaptive" stands for."""
    if sigma == "median":
        return median_distance(points, counts)
    if sigma == "kernel_sum":
        return _steepest_kernel_sum(points)
    return float(sigma)


def _steepest_kernel_sum(points: Points) -> float:
    """Return the σ at which log ΣK grows fastest in log σ.

    Below it points stand alone, and above it the kernel no longer sees a flat patch.
    """
    rows = points.rows[sample_rows(len(points), _KERNEL_SUM_ROWS)]
    squared = nearest(points, rows, _KERNEL_SUM_NEIGHBORS).squared.ravel()
    if not squared.any():
        return 1.0
    sigmas = np.sqrt(np.median(squared[squared > 0])) * 2.0**_OCTAVES

    def slope(sigma: float) -> float:
        scaled = squared / sigma**2
        return np.average(scaled, weights=np.exp(-scaled / 2))

    return float(max(sigmas, key=slope))
