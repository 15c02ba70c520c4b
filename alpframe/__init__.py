"""Extend functions and manifold embeddings to new points with Laplacian pyramids."""

from alpframe.embedders import DiffusionMap, Embedder, SpectralClustering
from alpframe.extenders import (
    AdaptiveLaplacianPyramid,
    CrossValidatedPyramid,
    ExtenderClassifier,
    LaplacianPyramid,
    NearestNeighborExtender,
    NystromExtender,
    exact_loocv_curve,
)
from alpframe.kernels import GaussianKernel, Kernel, KnnKernel, MultiscaleKernel
from alpframe.registry import available, create, register
from alpframe.storage import load, save

__all__ = [
    "AdaptiveLaplacianPyramid",
    "CrossValidatedPyramid",
    "DiffusionMap",
    "Embedder",
    "ExtenderClassifier",
    "GaussianKernel",
    "Kernel",
    "KnnKernel",
    "LaplacianPyramid",
    "MultiscaleKernel",
    "NearestNeighborExtender",
    "NystromExtender",
    "SpectralClustering",
    "available",
    "create",
    "exact_loocv_curve",
    "load",
    "register",
    "save",
]
