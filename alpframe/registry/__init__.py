"""Look up components by kind and name. ``alpframe.kinds`` says which kinds there are."""

from alpframe.registry.components import (
    KINDS,
    available,
    create,
    declare_kind,
    lookup,
    name_of,
    register,
)
from alpframe.registry.description import Component, describe
from alpframe.registry.digest import code_digest
from alpframe.registry.wording import unknown_name

__all__ = [
    "KINDS",
    "Component",
    "available",
    "code_digest",
    "create",
    "declare_kind",
    "describe",
    "lookup",
    "name_of",
    "register",
    "unknown_name",
]
