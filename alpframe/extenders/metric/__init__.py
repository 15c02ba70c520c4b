"""Metrics that are learned from the target."""

from alpframe.extenders.metric.estimator import LearnedMetricExtender

__all__ = ["LearnedMetricExtender"]
