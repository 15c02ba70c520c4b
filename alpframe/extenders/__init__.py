"""Extenders: regressors that carry a function from training rows to new ones."""

from alpframe.extenders import alp_plus, logistic  # noqa: F401  (they register themselves)
from alpframe.extenders.alp import AdaptiveLaplacianPyramid
from alpframe.extenders.blend import BlendExtender
from alpframe.extenders.classifier import ExtenderClassifier
from alpframe.extenders.conformal import ConformalExtender
from alpframe.extenders.cvlp import CrossValidatedPyramid
from alpframe.extenders.holding_out import held_out
from alpframe.extenders.imputer import ExtenderImputer
from alpframe.extenders.loocv import exact_loocv_curve
from alpframe.extenders.lp import LaplacianPyramid
from alpframe.extenders.metric import LearnedMetricExtender
from alpframe.extenders.mode import ModeExtender
from alpframe.extenders.nn import NearestNeighborExtender
from alpframe.extenders.nystrom import NystromExtender
from alpframe.extenders.process import GaussianProcessExtender
from alpframe.extenders.ridge import RidgeExtender
from alpframe.extenders.smoothers import AverageSmoother, LocalLinearSmoother
from alpframe.extenders.splines import SplineExtender

__all__ = [
    "AdaptiveLaplacianPyramid",
    "AverageSmoother",
    "BlendExtender",
    "ConformalExtender",
    "CrossValidatedPyramid",
    "ExtenderClassifier",
    "ExtenderImputer",
    "GaussianProcessExtender",
    "LaplacianPyramid",
    "LearnedMetricExtender",
    "LocalLinearSmoother",
    "ModeExtender",
    "NearestNeighborExtender",
    "NystromExtender",
    "RidgeExtender",
    "SplineExtender",
    "exact_loocv_curve",
    "held_out",
]
