"""The ``data.*`` keys that every dataset shares."""

from dataclasses import dataclass

from alpframe.registry.components import unknown_name

_CHOICES = {"split": ("auto", "random", "chronological")}


@dataclass
class DataOptions:
    """How rows are split and columns prepared. docs/data.md describes each key."""

    split: str = "auto"
    test_size: float = 0.25
    standardize: bool = True

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise ValueError(unknown_name(f"data.{key}", getattr(self, key), choices))
        if not 0 < self.test_size < 1:
            raise ValueError(
                f"data.test_size is a share of the rows, between 0 and 1; got {self.test_size}."
            )
