"""Rows at the step where their gaps are filled."""

from typing import Any, NamedTuple

import numpy as np

from alpframe.data.wording import counted

MOST_ENCODED = 2000
"""The widest rows that are filled from their other values, whose cost is the width cubed."""
HOW_FILLED = {False: "with the training median", True: "from their rows' other values"}


def empty_row_notes(is_empty: Any) -> list[str]:
    """Say what becomes of rows in which every feature is missing."""
    if not is_empty.any():
        return []
    return [f"Gave the typical values to {counted(is_empty.sum(), 'row')} with no feature at all."]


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
