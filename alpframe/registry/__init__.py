"""Look up kernels, extenders, embedders and datasets by name."""

from alpframe.registry.components import KINDS, available, create, lookup, register

__all__ = ["KINDS", "available", "create", "lookup", "register"]
