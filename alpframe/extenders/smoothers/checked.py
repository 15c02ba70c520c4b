"""The pyramid's side of a smoother: every call is checked, and a fault names the smoother."""

from typing import Any

import numpy as np
from sklearn.base import clone

from alpframe.extenders.parts import call_part, read_only, resolve_part, title
from alpframe.geometry.scales import sample_rows
from alpframe.runtime.types import Array, Matrix

_PROBED_ROWS = 64


def resolve_smoother(smoother: Any) -> Any:
    """Return an unfitted smoother of one's own, from a name or an instance."""
    return clone(resolve_part("smoother", smoother, "statistics", "estimate", "get_params"))


class CheckedSmoother:
    """Calls a smoother with arrays that it cannot change, and refuses what no level can use."""

    def __init__(self, smoother: Any) -> None:
        self.smoother = smoother

    @property
    def title(self) -> str:
        """The start of a sentence about it."""
        return title("smoother", self.smoother)

    def fit(self, X: Matrix) -> None:
        """Show the smoother the training rows, if it wants to see them."""
        if hasattr(self.smoother, "fit"):
            call_part("smoother", self.smoother, self.smoother.fit, read_only(X))

    def transform(self, X: Matrix) -> Matrix:
        """Return the rows as the other methods take them."""
        if not hasattr(self.smoother, "transform"):
            return X
        return call_part("smoother", self.smoother, self.smoother.transform, read_only(X))

    def statistics(self, X: Matrix, values: Array) -> Array:
        """Return what the kernel is to average: (rows, statistics)."""
        return self._table("statistics", (len(values), None), X, values)

    def estimate(self, means: Array, X: Matrix, sigma: float, n_targets: int) -> Array:
        """Return the smoothed values: (rows, targets)."""
        return self._table("estimate", (len(means), n_targets), means, X, float(sigma))

    def leaves_rows_out(self, X: Matrix, n_targets: int) -> bool:
        """Tell whether a row's statistics are its own, so that dropping them leaves it out.

        They are not if they use, say, the median or the deviation of all values.
        """
        X = self.transform(X[sample_rows(X.shape[0], _PROBED_ROWS)])
        values, others = np.random.default_rng(0).normal(size=(2, X.shape[0], n_targets))
        values[::8] *= 30  # outliers, for a smoother that only acts on those
        changed = np.where(np.arange(len(values))[:, None] % 2, 100 + 100 * others, values)
        before, after = self.statistics(X, values), self.statistics(X, changed)
        return before.shape == after.shape and np.allclose(before[::2], after[::2], 1e-9, 0)

    def _table(self, method: str, shape: tuple[int, int | None], *arguments: Any) -> Array:
        bound = getattr(self.smoother, method)
        table = call_part("smoother", self.smoother, bound, *map(read_only, arguments), floats=True)
        if table.ndim != 2 or table.shape != (shape[0], shape[1] or table.shape[1] or 1):
            raise ValueError(
                f"{self.title} gave shape {table.shape} from {method}. "
                f"It must give ({shape[0]}, {shape[1] or 'statistics'}), a row for each row of X."
            )
        if not np.isfinite(table).all():
            raise ValueError(
                f"{self.title} gave NaN or infinity from {method}. Guard its "
                "divisions: at a fine scale, one row can have all the weight."
            )
        return table
