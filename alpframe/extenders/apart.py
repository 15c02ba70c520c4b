"""Extenders of different targets, side by side as one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.metaestimators import available_if

from alpframe.runtime.types import Array, Table


def _all_have(name: str) -> Any:
    return available_if(lambda self: all(hasattr(each, name) for each in self.extenders))


@dataclass(eq=False)
class TargetsApart:
    """Fitted extenders, and the targets' positions for each. Model files store the fields."""

    extenders: list[Any]
    targets: list[Array]

    def predict(self, X: Table) -> Array:
        """Return every target: (rows, targets)."""
        return self._joined([each.predict(X) for each in self.extenders])

    @_all_have("predict_interval")
    def predict_interval(self, X: Table, coverage: float = 0.9) -> tuple[Array, Array]:
        """Return each target's bounds."""
        bounds = [each.predict_interval(X, coverage) for each in self.extenders]
        lower, upper = map(self._joined, zip(*bounds, strict=True))
        return lower, upper

    @_all_have("novelty_score")
    def novelty_score(self, X: Table) -> Array:
        """Return the highest of the extenders' scores."""
        return np.max([each.novelty_score(X) for each in self.extenders], axis=0)

    def _joined(self, parts: Any) -> Array:
        return np.column_stack(parts)[:, np.concatenate(self.targets).argsort()]
