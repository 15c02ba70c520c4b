"""Embedders: coordinates for a manifold that extend to new rows."""

from alpframe.embedders import given  # noqa: F401  (it registers itself)
from alpframe.embedders.base import Embedder
from alpframe.embedders.dm import DiffusionMap
from alpframe.embedders.sc import SpectralClustering

__all__ = ["DiffusionMap", "Embedder", "SpectralClustering"]
