"""An extender's error curves as plain numbers, for runs and for figures alike."""

from collections.abc import Callable
from typing import Any

import numpy as np

from alpframe.runtime.types import Array

BY_LEVEL = "held_out_rmse_by_level"
"""The curve that every pyramid's run has, wherever its held-out errors come from."""
_ATTRIBUTES = {"loocv_rmse": "loocv_curve_", "training_rmse": "training_curve_"}


def layers(extender: Any) -> list[Any]:
    """Return a fitted extender, the ``extender_`` that it wraps, and so on inwards."""
    inner = getattr(extender, "extender_", None)
    return [extender] if inner is None else [extender, *layers(inner)]


def feature_maps(extenders: list[Any]) -> list[Callable[[Array], Array]]:
    """Return the maps of those that have a ``feature_map_``, in their order."""
    return [found for each in extenders if callable(found := getattr(each, "feature_map_", None))]


def has_idle_pyramid(extender: Any) -> bool:
    """Tell whether it is a blend whose pyramid has no share, so that its levels say nothing."""
    return not np.any((getattr(extender, "shares_", None) or {}).get("pyramid", 1))


def curves_of(extender: Any) -> dict[str, dict[int, float]]:
    """Return the curves that a fitted extender has, by metric name."""
    found = {name: getattr(extender, attribute, None) for name, attribute in _ATTRIBUTES.items()}
    return {name: by_level(curve) for name, curve in found.items() if curve is not None}


def by_level(curve: Array) -> dict[int, float]:
    """Pool the targets' errors as ``test_rmse`` does."""
    pooled = np.sqrt(np.mean(np.reshape(curve, (len(curve), -1)) ** 2, axis=1))
    return {level: float(error) for level, error in enumerate(pooled, 1) if np.isfinite(error)}
