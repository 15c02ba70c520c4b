"""Gaussian processes in learned metrics: exact, in blocks, or on landmarks."""

from alpframe.extenders.process.estimator import GaussianProcessExtender

__all__ = ["GaussianProcessExtender"]
