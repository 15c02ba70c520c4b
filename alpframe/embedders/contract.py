"""What the registry asks of an embedder: to be an ``Embedder`` or a scikit-learn transformer."""

from typing import Any

from alpframe.embedders.base import Embedder
from alpframe.registry.contracts import keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be an embedder, or return None."""
    is_derived = isinstance(factory, type) and issubclass(factory, Embedder)
    if is_derived and factory._embed is Embedder._embed:
        if factory.embed is Embedder.embed:
            return "it needs the method embed(self, X)"
        return keyword_problem(factory) or method_problem(factory, embed=("X",))
    return keyword_problem(factory) or method_problem(
        factory, fit_transform=("X",), transform=("X",), get_params=()
    )
