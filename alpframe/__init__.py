"""Extend functions and manifold embeddings to new points with Laplacian pyramids."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from alpframe import kinds  # noqa: F401  (it tells the registry which kinds there are)
from alpframe.version import __version__ as __version__

if TYPE_CHECKING:
    from alpframe.embedders import DiffusionMap, Embedder, SpectralClustering
    from alpframe.extenders import (
        AdaptiveLaplacianPyramid,
        AverageSmoother,
        BlendExtender,
        ConformalExtender,
        CrossValidatedPyramid,
        ExtenderClassifier,
        ExtenderImputer,
        GaussianProcessExtender,
        LaplacianPyramid,
        LearnedMetricExtender,
        LocalLinearSmoother,
        ModeExtender,
        NearestNeighborExtender,
        NystromExtender,
        RidgeExtender,
        SplineExtender,
        exact_loocv_curve,
        held_out,
    )
    from alpframe.kernels import GaussianKernel, Kernel, KnnKernel, MultiscaleKernel
    from alpframe.registry import available, create, register
    from alpframe.running.api import load_study, run, sweep
    from alpframe.storage import load, save

__all__ = [
    "AdaptiveLaplacianPyramid",
    "AverageSmoother",
    "BlendExtender",
    "ConformalExtender",
    "CrossValidatedPyramid",
    "DiffusionMap",
    "Embedder",
    "ExtenderClassifier",
    "ExtenderImputer",
    "GaussianKernel",
    "GaussianProcessExtender",
    "Kernel",
    "KnnKernel",
    "LaplacianPyramid",
    "LearnedMetricExtender",
    "LocalLinearSmoother",
    "ModeExtender",
    "MultiscaleKernel",
    "NearestNeighborExtender",
    "NystromExtender",
    "RidgeExtender",
    "SpectralClustering",
    "SplineExtender",
    "available",
    "create",
    "exact_loocv_curve",
    "held_out",
    "load",
    "load_study",
    "register",
    "run",
    "save",
    "sweep",
]

# From the lowest layer up, so that a name loads nothing that stands above it.
_HOMES = ("registry", "kernels", "extenders", "embedders", "storage", "running.api")


def __getattr__(name: str) -> Any:
    """Import on first use: the command's help must not wait for scikit-learn."""
    if name in __all__:
        homes = (import_module(f"{__name__}.{home}") for home in _HOMES)
        globals()[name] = next(getattr(home, name) for home in homes if name in home.__all__)
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
