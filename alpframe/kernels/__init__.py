"""Kernels: operators that average values over training points at a given scale."""

from alpframe.kernels.average import kernel_average
from alpframe.kernels.base import Kernel
from alpframe.kernels.gaussian import GaussianKernel
from alpframe.kernels.knn import KnnKernel
from alpframe.kernels.multiscale import MultiscaleKernel

__all__ = ["GaussianKernel", "Kernel", "KnnKernel", "MultiscaleKernel", "kernel_average"]
