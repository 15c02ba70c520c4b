"""Kernels: operators that average values over training points at a given scale."""

from alpframe.kernels.average import kernel_average
from alpframe.kernels.base import Kernel, stand_in
from alpframe.kernels.exact import ExactOperator
from alpframe.kernels.gaussian import GaussianKernel
from alpframe.kernels.knn import KnnKernel
from alpframe.kernels.multiscale import MultiscaleKernel
from alpframe.kernels.operator import Operator, Smoothed
from alpframe.kernels.profiles import Profile

__all__ = [
    "ExactOperator",
    "GaussianKernel",
    "Kernel",
    "KnnKernel",
    "MultiscaleKernel",
    "Operator",
    "Profile",
    "Smoothed",
    "kernel_average",
    "stand_in",
]
