"""Extenders: regressors that carry a function from training rows to new ones."""

from alpframe.extenders.alp import AdaptiveLaplacianPyramid
from alpframe.extenders.classifier import ExtenderClassifier
from alpframe.extenders.cvlp import CrossValidatedPyramid
from alpframe.extenders.holding_out import held_out
from alpframe.extenders.loocv import exact_loocv_curve
from alpframe.extenders.lp import LaplacianPyramid
from alpframe.extenders.mode import ModeExtender
from alpframe.extenders.nn import NearestNeighborExtender
from alpframe.extenders.nystrom import NystromExtender

__all__ = [
    "AdaptiveLaplacianPyramid",
    "CrossValidatedPyramid",
    "ExtenderClassifier",
    "LaplacianPyramid",
    "ModeExtender",
    "NearestNeighborExtender",
    "NystromExtender",
    "exact_loocv_curve",
    "held_out",
]
