"""Embedders of formats 1 and 2."""

from typing import Any

import numpy as np

from alpframe.storage.classes import stored_class
from alpframe.storage.migrations.format1 import is_format_1

State = dict[str, Any]


def with_snap_radius(state: State) -> State:
    """Record how close to a training row a new one took on its coordinates."""
    if "snap_radius_" in state or not {"points_", "embedding_", "extender_"} <= state.keys():
        return state
    radius: float | None
    if state["extender_"] is None:  # Nyström's formula, which is exact but on a neighbour graph
        radius = None if state.get("reach_") is None else 0.0 if is_format_1(state) else 0.1
    else:
        is_mode = isinstance(state["extender_"], stored_class("extender/mode"))
        radius = None if is_mode or is_format_1(state) else 1e-3
    return state | {"snap_radius_": radius}


def diffusion_map(state: State) -> State:
    """Let every row set the scale of pseudotime, outliers too."""
    if "nystrom_values_" not in state or "outlier_jump_" in state:
        return state
    state = dict(spectral(state))
    return {"outlier_jump_": 2.0 if state.pop("caps_strays_", False) else np.inf} | state


def spectral(state: State) -> State:
    """Keep only format 1's distinct rows as points, and find the graph's connected components."""
    if "nystrom_values_" not in state or state.get("node_of_row_") is not None:
        return state
    points, nodes, embedding = state["points_"], state["nodes_"], state["embedding_"]
    group_of_row = points.distinct.inverse
    node_of_group = np.zeros(len(points), dtype=np.intp)
    node_of_group[group_of_row[nodes]] = np.arange(len(nodes))
    # The coordinates of eigenvalue one are constant on each component.
    contrasts = np.pad(embedding[:, state["eigenvalues_"] >= 1 - 1e-14], [(0, 0), (1, 0)])
    return state | {
        "points_": points.take(nodes),
        "node_of_row_": node_of_group[group_of_row],
        "pieces_": np.unique(contrasts, axis=0, return_inverse=True)[1].ravel(),
        "scales_": None,
    }
