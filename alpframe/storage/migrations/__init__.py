"""Rewrite the attributes that older model files hold in the form that today's classes read.

A migration takes and returns an object's stored attributes, whose own objects are already built.
It tells old attributes by their shape, and leaves today's as they are. Rules of format 1 that no
attribute can express are the subclasses in ``format1_parts``.
"""

from collections.abc import Callable
from typing import Any

from alpframe.storage.classes import stored_bases
from alpframe.storage.migrations import (
    classifier,
    cvlp,
    embedders,
    format1,
    preprocessor,
    scikit_learn,
)

State = dict[str, Any]

# By the name under which files hold the class.
_MIGRATIONS: dict[str, Callable[[State], State]] = {
    "alpframe/classifier": classifier.uncalibrated,
    "alpframe/preprocessor": preprocessor.with_all_steps,
    "alpframe/points": format1.points,
    "embedder/dm": embedders.diffusion_map,
    "embedder/sc": embedders.spectral,
    "extender/cvlp": cvlp.cross_validated_pyramid,
    "sklearn/SimpleImputer": scikit_learn.simple_imputer,
}


def migrated(name: str, cls: type, state: Any) -> tuple[type, Any]:
    """Return the class and attributes of a part, as today's version of it would have saved them.

    A plugin that derives from a built-in class holds that class's attributes, and so is migrated.
    """
    if not isinstance(state, dict):  # a plugin's own form
        return cls, state
    if name == "alpframe/points":
        cls = format1.points_class(cls, state)
    if known := [each for each in (name, *stored_bases(cls)) if each in _MIGRATIONS]:
        state = _MIGRATIONS[known[0]](state)
    if name.startswith("embedder/"):
        state = embedders.with_snap_radius(state)
    return cls, format1.with_its_kernel(state)
