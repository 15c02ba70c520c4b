"""Defaults that depend on what else the user chose."""

from collections.abc import Mapping
from typing import Any

from alpframe.registry import lookup
from alpframe.running.config.schema import keys_of

_PLACED_BY = {"dm": "nystrom", "sc": "nystrom", "given": "mode", "none": None}


def implied(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the choices and keys that follow from ``given`` ones, and never one of those."""
    more: dict[str, Any] = {}
    if "data.path" in given:
        more["data"] = "file"
    if given.get("data.coordinates") is not None and given.get("task") != "predict":
        more["embedder"] = "given"
    if given.get("task") == "embed":
        more |= _for_a_map({**more, **given})
    return {key: value for key, value in more.items() if key not in given}


def _for_a_map(given: Mapping[str, Any]) -> dict[str, Any]:
    embedder = given.get("embedder", "dm")
    more = {"embedder": embedder, "extender": "nn"}
    if "extender" not in given and (extender := _extender_of(embedder)):
        more["embedder.extender"] = extender
    if any(key.partition(".")[0] == "extender" for key in given) or given.get("wrap"):
        more["task.target_from"] = "features"  # so that it is the one used
    if embedder == "dm":
        # The adaptive graph suits any size and withstands outliers. This α gives steadier
        # pseudotime than 1, and clearer classes than 0. Pseudotime needs about ten coordinates.
        more |= {"embedder.sigma": "adaptive", "embedder.alpha": 0.5}
        if "embedder.delta" not in given:  # which would choose the number itself
            more["embedder.n_components"] = 10
    return more


def _extender_of(embedder: str) -> str | None:
    """Return what places new rows on an embedder's map, or None if it does that itself."""
    if embedder in _PLACED_BY:
        return _PLACED_BY[embedder]
    from alpframe.running.config.slots import slot_of  # loads NumPy, as the plugin will

    key = keys_of(lookup("embedder", embedder)).get("extender")
    if key and slot_of("extender", key):
        return key.default if isinstance(key.default, str) and key.default != "???" else "alp"
    return None
