"""What a task is given: built components and settings, with no Hydra config in sight."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from sklearn.utils import get_tags

from alpframe.data import DataOptions, Split, dataset_digest, load_split
from alpframe.data.splitting import held_together
from alpframe.extenders.imputer import ExtenderImputer

SET_BY_IMPUTE: dict[str, Any] = {
    **dict.fromkeys(("clip", "top_genes", "pca")),
    **{"missing": "impute", "standardize": False, "log_counts": False, "constant": "keep"},
}
"""The ``data.*`` keys that ``task=impute`` overrules, as it gives every column back."""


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
    scores: list[str] = field(default_factory=list)
    """Further scores to log, by name."""
    for_map: bool = False
    """Whether every row trains, and columns that share a unit keep it."""
    id_column: str | int | None = None
    only_fills: bool = False
    """Whether the extender serves the imputer, as there is no target to predict."""

    def for_task(self, task: str, options: Mapping[str, Any]) -> "Job":
        """Return this job, set to load its rows as the task needs them."""
        if task == "impute" and not self.only_fills:
            plain = replace(self.options, **SET_BY_IMPUTE)
            return replace(self, options=plain, for_map=True, only_fills=True)
        if task != "embed" or (self.for_map and self.id_column == options.get("id_column")):
            return self
        return replace(self, for_map=True, id_column=options.get("id_column"))

    @cached_property
    def split(self) -> Split:
        """The preprocessed training and test rows."""
        return self._loaded_by(partial(load_split, imputer=self.imputer))

    @property
    def imputer(self) -> ExtenderImputer:
        """What ``data.missing=impute`` fits."""
        own = {"extender": self.extender} if self.only_fills and self.extender is not None else {}
        return ExtenderImputer(random_state=self.seed, **own)

    @property
    def digest(self) -> str:
        """A fingerprint of the data, which does not wait for their preprocessing."""
        return self.split.digest if "split" in vars(self) else self._loaded_by(dataset_digest)

    def _loaded_by(self, load: Callable[..., Any]) -> Any:
        return load(
            self.dataset,
            self.params,
            self.options,
            self.seed,
            for_map=self.for_map,
            id_column=self.id_column,
            distances=self.takes_distances,
        )

    @property
    def takes_distances(self) -> bool:
        """Whether a row holds its distances to the training rows."""
        first = self.extender if self.embedder is None else self.embedder
        return hasattr(first, "__sklearn_tags__") and get_tags(first).input_tags.pairwise

    @property
    def has_given_map(self) -> bool:
        """Whether the coordinates come with the data."""
        return getattr(self.embedder, "takes_coordinates", False)

    def held_together(self, groups: Any, n_rows: int) -> Any:
        """Return what to hold out together among some training rows: their groups, or times."""
        return held_together(groups, n_rows, self.in_time_order and self.options.time_blocks)

    @property
    def in_time_order(self) -> bool:
        """Whether the rows are known to be a time series, with any test rows last."""
        is_dated = self.split.index.dtype.kind == "M"
        return self.options.split == "chronological" or (is_dated and self.split.chronological)
