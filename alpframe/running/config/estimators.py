"""Build a job's extender and embedder from their keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sklearn.utils import get_tags

from alpframe.running.config import choices
from alpframe.running.config.schema import checked

PRECOMPUTED = "precomputed"


@dataclass
class Estimators:
    """The choices and keys of the groups, and the top-level values that fill parameters."""

    names: Mapping[str, str]
    values: Mapping[str, Mapping[str, Any]]
    seed: int
    n_jobs: int | None

    @property
    def on_distances(self) -> bool:
        """Whether the data are distances, which one ``metric`` key says for all components."""
        groups = ("kernel", "extender", "embedder")
        return any(self.values[group].get("metric") == PRECOMPUTED for group in groups)

    @property
    def placer(self) -> str | None:
        """The extender that places new rows on the map; None if the embedder takes none."""
        if "extender" not in self.values["embedder"]:
            return None
        return self.values["embedder"]["extender"] or self.names["extender"]

    def build(self) -> tuple[Any, Any]:
        """Return the target's extender and the embedder, or raise for a value that they refuse."""
        self._build("kernel", self.on_distances)  # checked even where nothing uses it
        has_map = self.names["embedder"] != "none"
        # After an embedder, the target's extender is given coordinates.
        extender = self._build("extender", self.on_distances and not has_map)
        embedder = self._build("embedder", self.on_distances)
        group, first = ("embedder", embedder) if has_map else ("extender", extender)
        if self.on_distances and not get_tags(first).input_tags.pairwise:
            raise ValueError(
                f"{group}={self.names[group]} cannot work on precomputed distances. "
                "Choose another, or give the features themselves."
            )
        return extender, embedder

    def _build(self, group: str, on_distances: bool, other: str | None = None) -> Any:
        """Build a group's choice, or an ``other`` one with its defaults."""
        name = other or self.names[group]
        if name == self.names[group]:
            values = dict(self.values[group])
        else:
            values = checked(group, {}, choices.all_keys(group, name))
        if "metric" in values and on_distances != (values["metric"] == PRECOMPUTED):
            values["metric"] = PRECOMPUTED if on_distances else "euclidean"
        for key in choices.filled_parameters(group, name):
            if key == "kernel":
                values[key] = self._build(key, on_distances)
            else:
                values[key] = self.n_jobs if key == "n_jobs" else self.seed
        if group == "embedder" and self.placer:
            values["extender"] = self._build("extender", on_distances, self.placer)
        try:
            component = choices.factory(group, name)(**values)
            if hasattr(component, "check_params"):
                component.check_params()
            elif hasattr(component, "_parameter_constraints"):
                component._validate_params()  # scikit-learn's estimators have no public check
        except (ValueError, TypeError) as error:
            raise ValueError(f"{group}={name}: {error}") from error
        return component
