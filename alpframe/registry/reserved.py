"""The built-in names that no plugin can have.

Plugins chose their names before any later built-in existed. So a later built-in gives way to a
plugin of its name, and this list never grows.
"""

_NAMES = {
    "kernel": "gaussian knn multiscale",
    "extender": "alp cvlp lp mode nn nystrom",
    "embedder": "dm given sc",
    "dataset": "diabetes digits file openml simulated_cells sine solar swiss_roll",
    "score": "accuracy mae r2 rmse",
}


def is_reserved(kind: str, name: str) -> bool:
    """Tell whether a name always means the built-in."""
    return name in _NAMES.get(kind, "").split()
