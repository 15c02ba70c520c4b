"""What the registry asks of a score: a function of the true and the predicted target."""

from inspect import signature
from typing import Any

BOUNDS = ("lower", "upper")
"""The keywords by which a score asks for prediction intervals."""


def problem(name: str, factory: Any) -> str | None:
    """Say why ``factory`` cannot be a score, or return None."""
    if isinstance(factory, type):
        return "give a function score(y_true, y_pred), not a class"
    own = signature(factory)
    offered = {key: None for key in ("sample_weight", *BOUNDS) if key in own.parameters}
    try:
        own.bind("y_true", "y_pred", **offered)
    except TypeError:
        return "it must take (y_true, y_pred), and can need only sample_weight, lower and upper too"
    return None
