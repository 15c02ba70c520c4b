"""Look up kernels, extenders, embedders and datasets by name."""

from alpframe.registry.components import KINDS, available, create, lookup, name_of, register
from alpframe.registry.description import Component, describe
from alpframe.registry.wording import unknown_name

__all__ = [
    "KINDS",
    "Component",
    "available",
    "create",
    "describe",
    "lookup",
    "name_of",
    "register",
    "unknown_name",
]
