"""The classes that a model file may hold, and the names under which it holds them."""

from pkgutil import resolve_name

from alpframe import registry

# Files hold the keys, so a class may move but its key must never change.
_OWN_PARTS = {
    "classifier": "alpframe.extenders:ExtenderClassifier",
    "model": "alpframe.tasks:Model",
    "per_target": "sklearn.multioutput:MultiOutputRegressor",
    "points": "alpframe.geometry:Points",
    "preprocessor": "alpframe.data:Preprocessor",
    # What users pass as the parameter ``cv``.
    "group_k_fold": "sklearn.model_selection:GroupKFold",
    "group_shuffle_split": "sklearn.model_selection:GroupShuffleSplit",
    "k_fold": "sklearn.model_selection:KFold",
    "leave_one_group_out": "sklearn.model_selection:LeaveOneGroupOut",
    "leave_one_out": "sklearn.model_selection:LeaveOneOut",
    "predefined_split": "sklearn.model_selection:PredefinedSplit",
    "shuffle_split": "sklearn.model_selection:ShuffleSplit",
    "time_series_split": "sklearn.model_selection:TimeSeriesSplit",
}
_OWN_KIND = "alpframe"


def stored_name(cls: type) -> str:
    """Return the ``kind/name`` of a registered component or of one of alpframe's own parts."""
    for name, location in _OWN_PARTS.items():
        # The name is compared first so that saving imports nothing.
        if location.endswith(f":{cls.__name__}") and resolve_name(location) is cls:
            return f"{_OWN_KIND}/{name}"
    if registered := registry.name_of(cls):
        return "/".join(registered)
    raise TypeError(f"{cls.__module__}.{cls.__qualname__} is not a registered component")


def stored_class(stored: str) -> type:
    """Return the class behind a stored name. The name is only ever a key into a table."""
    kind, _, name = stored.partition("/")
    if kind == _OWN_KIND and name in _OWN_PARTS:
        return resolve_name(_OWN_PARTS[name])
    if kind not in ("kernel", "extender", "embedder"):
        raise ImportError(f"It holds the part {stored!r}, which this alpframe lacks. Upgrade it.")
    try:
        cls = registry.lookup(kind, name)
    except (ValueError, ImportError) as error:
        raise ImportError(
            f"It needs the {kind} {name!r}: install that plugin, or name its file in "
            f"ALPFRAME_PLUGINS. {error}"
        ) from error
    if not isinstance(cls, type):
        raise ImportError(f"Its {kind} {name!r} is not the installed one, which is no class.")
    return cls
