"""The pyramid's side of a stopping rule: its answers are checked, and a fault names the rule."""

from typing import Any

import numpy as np

from alpframe.extenders.parts import call_part, resolve_part, title
from alpframe.runtime.types import Array


class CheckedStop:
    """Asks a rule about each target in turn. ``scales`` bring errors into the targets' units."""

    def __init__(self, stop: Any, scales: Array | float = 1.0) -> None:
        self.stop = resolve_part("stop", stop, "__call__")
        self.scales = np.ravel(scales)
        self.ends_the_ladder = hasattr(self.stop, "is_done")

    def gains(self, errors: Array, weights: Array) -> Array:
        """Return each level's weight, (levels, targets), from errors: (levels, rows, targets)."""
        # So that a rule's plain mean of squares is the weighted one.
        roots = np.sqrt(weights / weights.mean())
        each = [errors[..., target] * (roots * scale) for target, scale in enumerate(self.scales)]
        return np.column_stack([self._gains(own) for own in each])

    def is_done(self, curve: Array) -> bool:
        """Tell whether the rule wants no further level for any target."""
        curves = (curve * self.scales).T
        return all(call_part("stop", self.stop, self.stop.is_done, own) for own in curves)

    def _gains(self, errors: Array) -> Array:
        gains = call_part("stop", self.stop, self.stop, errors, floats=True)
        if gains.shape != (len(errors),):
            raise ValueError(
                f"{title('stop', self.stop)} gave shape {gains.shape} for {len(errors)} levels. "
                "It must give a weight for each, such as np.arange(len(errors)) <= last."
            )
        if not np.isfinite(gains).all():
            raise ValueError(
                f"{title('stop', self.stop)} gave NaN or infinity. "
                "It must give finite weights, also where the errors are all zero."
            )
        return gains
