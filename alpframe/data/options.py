"""The ``data.*`` keys that every dataset shares."""

from dataclasses import dataclass

from alpframe.registry import unknown_name

_CHOICES = {
    "split": ("auto", "random", "chronological"),
    "missing": ("median", "drop", "error"),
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
    standardize: bool = True
    clip: float | None = None
    missing: str = "median"
    text: str = "onehot"
    dates: str = "drop"
    date_format: str | None = None
    constant: str = "drop"
    duplicates: str = "keep"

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
