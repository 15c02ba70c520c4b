"""Smoothers: what a pyramid's level makes of the residuals around a row."""

from alpframe.extenders.smoothers.average import AverageSmoother
from alpframe.extenders.smoothers.local_linear import LocalLinearSmoother

__all__ = ["AverageSmoother", "LocalLinearSmoother"]
