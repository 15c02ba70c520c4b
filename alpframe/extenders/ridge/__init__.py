"""Ridge regression, linear or with a Gaussian kernel."""

from alpframe.extenders.ridge.estimator import RidgeExtender

__all__ = ["RidgeExtender"]
