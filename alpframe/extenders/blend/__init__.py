"""Stacking: a weighted mean of models, by their held-out errors."""

from alpframe.extenders.blend.estimator import BlendExtender
from alpframe.extenders.blend.trial import Candidate, Trial

__all__ = ["BlendExtender", "Candidate", "Trial"]
