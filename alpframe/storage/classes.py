"""The classes and functions that a model file may hold, and the names under which it holds them."""

from collections.abc import Iterator
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from alpframe import registry
from alpframe.registry.components import BUILT_IN, built_in, origin
from alpframe.registry.reserved import is_reserved

# Files hold the keys, so a class may move but its key must never change.
_OWN_PARTS = {
    "batch_novelty": "alpframe.geometry.batch_novelty:BatchNovelty",
    "classifier": "alpframe.extenders:ExtenderClassifier",
    "feature_map": "alpframe.extenders.metric.features:FeatureMap",
    "format1_feature_map": "alpframe.storage.migrations.cvlp:Format1FeatureMap",
    "format1_kernel": "alpframe.storage.migrations.format1_parts:Format1Kernel",
    "format1_points": "alpframe.storage.migrations.format1_parts:Format1Points",
    "gaussian_process": "alpframe.extenders.process.gaussian_process:GaussianProcess",
    "logistic": "alpframe.extenders.logistic:CosineLogistic",
    "imputer": "alpframe.extenders:ExtenderImputer",
    "model": "alpframe.tasks:Model",
    "per_target": "sklearn.multioutput:MultiOutputRegressor",
    "points": "alpframe.geometry:Points",
    "preprocessor": "alpframe.data:Preprocessor",
    "rescaled": "alpframe.extenders.blend.members:Rescaled",
    "ridge_regression": "alpframe.extenders.ridge.regression:Ridge",
    "sparse_process": "alpframe.extenders.process.sparse_process:SparseProcess",
    "spline_sum": "alpframe.extenders.splines.additive:Splines",
    "targets_apart": "alpframe.extenders.apart:TargetsApart",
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
_PIPELINE_PARTS = {
    "sklearn.pipeline": "Pipeline",
    "sklearn.compose": "ColumnTransformer make_column_selector",
    "sklearn.decomposition": "PCA TruncatedSVD",
    "sklearn.feature_selection": "SelectKBest VarianceThreshold f_classif f_regression",
    "sklearn.impute": "KNNImputer MissingIndicator SimpleImputer",
    "sklearn.preprocessing": (
        "FunctionTransformer MaxAbsScaler MinMaxScaler Normalizer OneHotEncoder OrdinalEncoder "
        "PolynomialFeatures PowerTransformer QuantileTransformer RobustScaler StandardScaler"
    ),
    # What a FunctionTransformer may apply.
    "numpy": "arcsinh exp expm1 log log10 log1p log2 sinh sqrt square",
}
_PARTS = {f"alpframe/{name}": location for name, location in _OWN_PARTS.items()} | {
    f"{module.partition('.')[0]}/{name}": f"{module}:{name}"
    for module, names in _PIPELINE_PARTS.items()
    for name in names.split()
}
_NEVER_STORED = ("dataset", "score")
_SHIPPED = "built-in/"
"""Marks a built-in whose name a plugin may have too. Without it, such a name means the plugin."""


def is_listed_step_part(stored: str) -> bool:
    """Tell whether a stored name is one of scikit-learn's steps, or a function that they take."""
    return stored in _PARTS and not stored.startswith("alpframe/")


def stored_name(part: Any) -> str:
    """Return the ``kind/name`` of a class or function that is registered or listed here."""
    own_name = getattr(part, "__name__", "")
    for name, location in _PARTS.items():
        # The name is compared first so that saving imports nothing.
        if location.endswith(f":{own_name}") and resolve_name(location) is part:
            return name
    if registered := registry.name_of(part):
        is_marked = built_in(*registered) is part and not is_reserved(*registered)
        return _SHIPPED * is_marked + "/".join(registered)
    if isinstance(part, type):
        raise TypeError(f"{part.__module__}.{part.__qualname__} is not a registered component")
    raise TypeError(
        f"the function {own_name} is not registered (a distance can be, with "
        "alpframe.register('distance', NAME))"
    )


def stored_bases(cls: type) -> Iterator[str]:
    """Yield the stored names of the classes from which a class derives."""
    for base in cls.__mro__[1:]:
        with suppress(TypeError):  # most bases are never stored
            yield stored_name(base)


def stored_class(stored: str) -> Any:
    """Return what a stored name stands for. The name is only ever a key into a table."""
    if stored in _PARTS:
        return resolve_name(_PARTS[stored])
    kind, _, name = stored.removeprefix(_SHIPPED).partition("/")
    is_known = kind in registry.KINDS and kind not in _NEVER_STORED
    if not is_known or (stored.startswith(_SHIPPED) and not built_in(kind, name)):
        raise ImportError(f"It holds the part {stored!r}, which this alpframe lacks. Upgrade it.")
    if stored.startswith(_SHIPPED):
        return built_in(kind, name)
    try:
        cls = registry.lookup(kind, name)
        if origin(kind, name) == BUILT_IN and not is_reserved(kind, name):
            raise ImportError("The built-in of that name is another component.")
    except (ValueError, ImportError) as error:
        raise ImportError(
            f"It needs the {kind} {name!r}: install that plugin, or name its file in "
            f"ALPFRAME_PLUGINS. {error}"
        ) from error
    if not isinstance(cls, type) and kind not in ("distance", "stop"):  # these may be functions
        raise ImportError(f"Its {kind} {name!r} is not the installed one, which is no class.")
    return cls
