"""The numbers that components ask to have logged, in their attribute ``metrics_``."""

import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from alpframe.runtime.curves import layers
from alpframe.tasks import Result
from alpframe.tracking.record import SCORES, safe_key


def add_own_metrics(result: Result) -> None:
    """Add those of the result's model. None may pass for a number that the run measures itself."""
    taken = {*result.metrics, *result.curves, *SCORES}
    for component in _fitted(result.model):
        own, owner = getattr(component, "metrics_", {}), f"{type(component).__name__}.metrics_"
        if not isinstance(own, Mapping):  # a released plugin may mean something else by it
            continue
        for key, value in own.items():
            name = safe_key(str(key))
            if name in taken or name.startswith("test_") or not name:
                problem = "the run keeps that name for its own. Choose another"
            elif not isinstance(value, Real | np.bool_):
                problem = f"it must be one number, not {type(value).__name__}"
            else:
                result.metrics.setdefault(name, value)  # type: ignore[arg-type]
                continue
            warnings.warn(f"{owner}[{key!r}] is not logged: {problem}.", stacklevel=1)


def _fitted(model: Any) -> Iterator[Any]:
    """Yield the extender and the embedder, each followed by the extenders that it wraps."""
    for component in (getattr(model, "extender", None), getattr(model, "embedder", None)):
        yield from layers(component)
