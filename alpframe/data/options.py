"""The ``data.*`` keys that every dataset shares."""

from dataclasses import dataclass
from typing import Any, Literal

from alpframe.registry import unknown_name

_CHOICES = {
    "split": ("auto", "random", "chronological"),
    "missing": ("median", "impute", "drop", "error"),
    "text": ("onehot", "drop", "error"),
    "dates": ("drop", "number", "error"),
    "constant": ("drop", "keep", "error"),
    "duplicates": ("keep", "drop"),
}


@dataclass(kw_only=True)
class DataOptions:
    """How rows are split and columns prepared. docs/data.md describes each key."""

    split: str = "auto"
    test_size: float = 0.25
    time_blocks: bool = True
    standardize: bool | Literal["auto"] = "auto"
    clip: float | None = None
    missing: str = "median"
    text: str = "onehot"
    dates: str = "drop"
    date_format: str | None = None
    constant: str = "drop"
    duplicates: str = "keep"
    max_rows: int | None = None
    train_rows: int | None = None
    target_noise: float | None = None
    log_counts: bool = False
    top_genes: int | None = None
    pca: int | None = None
    periodic: Any = None
    coordinates: Any = None
    guard_csv: bool = True

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise ValueError(unknown_name(f"data.{key}", getattr(self, key), choices))
        if not 0 <= self.test_size < 1:
            raise ValueError(
                f"data.test_size is a share of the rows, from 0 to below 1; got {self.test_size}."
            )
        if self.clip is not None and not self.clip > 0:
            raise ValueError(f"data.clip is a positive number of deviations; got {self.clip}.")
        if self.target_noise is not None and not 0 <= self.target_noise < float("inf"):
            raise ValueError(
                "data.target_noise is a share of the target's standard deviation, 0 or more; "
                f"got {self.target_noise}."
            )
        if self.standardize not in (True, False, "auto"):
            raise ValueError(f"data.standardize is true, false or auto; got {self.standardize!r}.")
        if self.periodic is True:
            raise ValueError('data.periodic names columns, as in "data.periodic={phi:360}".')
        for key, least in (("max_rows", 2), ("train_rows", 2), ("top_genes", 1), ("pca", 1)):
            value = getattr(self, key)
            if value is not None and (isinstance(value, bool) or value < least or value % 1):
                raise ValueError(f"data.{key} is a whole number, at least {least}; got {value}.")
