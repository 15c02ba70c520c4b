"""What the registry asks of a smoother.

``statistics(X, values)`` gives a row of numbers for each training row. The pyramid averages them
with the kernel's weights, and ``estimate(means, X, sigma)`` turns those means into a value at each
row of ``X``. The optional ``fit(X)`` sees the training rows first, and the optional
``transform(X)`` gives the ``X`` that the other two get.
"""

from typing import Any

from alpframe.registry.contracts import keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a smoother, or return None."""
    if not isinstance(factory, type):
        return "give a class with the methods statistics and estimate"
    return keyword_problem(factory) or method_problem(
        factory, statistics=("X", "values"), estimate=("means", "X", "sigma"), get_params=()
    )
