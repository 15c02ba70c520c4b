"""An additive model of splines."""

from alpframe.extenders.splines.estimator import SplineExtender

__all__ = ["SplineExtender"]
