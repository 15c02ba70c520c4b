"""Distances, neighbours and scales of a set of points."""

from alpframe.geometry.metrics import METRICS
from alpframe.geometry.points import Points

__all__ = ["METRICS", "Points"]
