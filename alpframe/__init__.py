"""Extend functions and manifold embeddings to new points with Laplacian pyramids."""

from alpframe.registry import available, create, register

__all__ = ["available", "create", "register"]
