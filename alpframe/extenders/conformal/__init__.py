"""Prediction intervals from held-out errors."""

from alpframe.extenders.conformal.estimator import ConformalExtender

__all__ = ["ConformalExtender"]
