"""What the registry asks of a stopping rule.

It is a function, or a class whose instances are, of one target's held-out errors: (levels, rows).
It returns a weight for each level, by which that level's step is multiplied. An optional method
``is_done(curve)`` replaces the pyramid's rule for when to try no further level.
"""

from typing import Any

from alpframe.registry.contracts import accepts, keyword_problem, method_problem


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a stopping rule, or return None."""
    if not isinstance(factory, type):
        return None if accepts(factory, ("errors",)) else "it must take one argument, the errors"
    if not any("__call__" in vars(base) for base in factory.__mro__):
        return "it needs the method __call__(self, errors)"
    return keyword_problem(factory) or method_problem(factory, __call__=("errors",), get_params=())
