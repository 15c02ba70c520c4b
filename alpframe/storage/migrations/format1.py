"""Recognise the parts of a format 1 model, and give them the classes of ``format1_parts``."""

from typing import Any

import numpy as np

from alpframe.storage.classes import stored_class

State = dict[str, Any]


def points_class(cls: type, state: State) -> type:
    """Return the class for stored points.

    Format 2 flags those that it took over from format 1, and format 3 always names their search.
    """
    is_old = state.get("is_format_1", "search_name" not in state)
    return stored_class("alpframe/format1_points") if is_old else cls


def points(state: State) -> State:
    """Drop format 2's flag."""
    return {name: value for name, value in state.items() if name != "is_format_1"}


def is_format_1(estimator: State) -> bool:
    """Tell by its points, without importing their class."""
    return type(estimator.get("points_")).__name__ == "Format1Points"


def with_its_kernel(state: State) -> State:
    """Have an estimator's fitted kernel work as it did. A refit replaces that kernel."""
    if not is_format_1(state) or "kernel_" not in state:
        return state
    wrapper = stored_class("alpframe/format1_kernel")
    if isinstance(state["kernel_"], wrapper):
        return state
    sigmas = state["sigma_"][state["nodes_"]] if np.ndim(state.get("sigma_", 0)) else None
    return state | {"kernel_": wrapper(kernel=state["kernel_"], sigmas=sigmas)}
