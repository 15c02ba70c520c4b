"""Masked arrays, as netCDF4 returns them. ``np.asarray`` would expose their fill values."""

from typing import Any

import numpy as np


def unmasked(values: Any) -> Any:
    """Return a masked array, or a list of them, with NaN for what is masked; else ``values``."""
    if not _carries_masks(values):
        return values
    values = np.ma.asarray(values) if np.ma.isMaskedArray(values) else np.ma.stack(values)
    if not np.ma.is_masked(values):
        return values.data
    # One column of booleans holds labels, and a matrix of them pixels or flags.
    is_numeric = values.dtype.kind in ("fiub" if values.ndim > 1 else "fiu")
    data = np.char.decode(values.data, "utf-8") if values.dtype.kind == "S" else values.data
    return np.where(values.mask, np.nan, data.astype(float if is_numeric else object))


def refuse_masked(**arrays: Any) -> None:
    """Raise ``ValueError`` if any of the named arrays has a masked value."""
    for name, values in arrays.items():
        parts = values if isinstance(values, list | tuple) else [values]
        if _carries_masks(values) and any(map(np.ma.is_masked, parts)):
            raise ValueError(
                f"{name} has masked values, and none may be missing here. Drop those rows or fill "
                "them in, or let alpframe.run(data=(X, y)) do so."
            )


def _carries_masks(values: Any) -> bool:
    parts = values if isinstance(values, list | tuple) else [values]
    return any(isinstance(part, np.ma.MaskedArray) for part in parts)
