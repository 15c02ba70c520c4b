"""What the registry asks of an extender: to be a scikit-learn regressor."""

from typing import Any

from alpframe.registry.contracts import keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be an extender, or return None."""
    return keyword_problem(factory) or method_problem(
        factory, fit=("X", "y"), predict=("X",), get_params=()
    )
