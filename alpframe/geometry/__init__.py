"""Distances, neighbours and scales of a set of points."""

from alpframe.geometry.points import METRICS, Points

__all__ = ["METRICS", "Points"]
