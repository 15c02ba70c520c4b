"""Rows at the step where their gaps are filled."""

from typing import NamedTuple

import numpy as np

MOST_ENCODED = 2000
"""The widest rows that are filled from their other values, whose cost is the width cubed."""
HOW_FILLED = {False: "with the training median", True: "from their rows' other values"}


class Encoded(NamedTuple):
    """Rows as numbers in their own units, then two numbers for each angle, then one-hot labels."""

    values: np.ndarray
    """A gap holds what fills it: at first the median, the mean direction, or no category."""
    gaps: np.ndarray
    """(rows, columns before encoding)."""
    blocks: np.ndarray
    """For each place of ``values``, its column in ``gaps``."""

    def with_nan(self) -> np.ndarray:
        """Return a copy of the values, as an imputer takes them."""
        return np.where(self.gaps[:, self.blocks], np.nan, self.values)


class Gapped(NamedTuple):
    """The rows of a table that have gaps."""

    rows: np.ndarray
    encoded: Encoded
