"""What a task is given: built components and settings, with no Hydra config in sight."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from alpframe.data import DataOptions, Split, load_split


@dataclass
class Job:
    """One run's data, unfitted estimators and folders."""

    dataset: str
    params: dict[str, Any] = field(default_factory=dict)
    options: DataOptions = field(default_factory=DataOptions)
    extender: Any = None
    embedder: Any = None
    seed: int = 0
    exact_loocv: bool = False
    needs_objective: bool = False
    """Whether a sweeper reads the objective, which costs further fits."""
    model: Path | None = None
    output_dir: Path = Path()
    cache_dir: Path | None = None
    """Scratch folder that the jobs of one sweep share."""
    title: str = ""
    """The method and the data, for figures."""

    def for_task(self, task: str, options: Mapping[str, Any]) -> "Job":
        """Return this job, set to load its rows as the task needs them."""
        return self

    @cached_property
    def split(self) -> Split:
        """The preprocessed training and test rows."""
        return load_split(self.dataset, self.params, self.options, self.seed)

    @property
    def in_time_order(self) -> bool:
        """Whether the rows are known to be a time series, with the test rows last."""
        is_dated = self.split.index.dtype.kind == "M"
        return self.split.chronological and (is_dated or self.options.split == "chronological")
