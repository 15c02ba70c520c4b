"""What the registry asks of a distance: a class with ``pairwise``, or a function of two rows."""

from typing import Any

from scipy.spatial import distance

from alpframe.geometry.metrics import METRICS
from alpframe.registry.contracts import accepts, keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a distance, or return None."""
    if name in METRICS or name in distance.__all__:
        return "alpframe or SciPy has a distance of that name, which metric= takes already"
    if isinstance(factory, type):
        return keyword_problem(factory) or method_problem(factory, pairwise=("A", "B"))
    return None if accepts(factory, ("u", "v")) else "a function takes two rows, (u, v)"
