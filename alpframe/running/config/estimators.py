"""Build a job's extender and embedder from their keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.utils import get_tags

from alpframe.running.config import choices
from alpframe.running.config.groups import WRAP
from alpframe.running.config.parts import Part, wrappers
from alpframe.running.config.slots import listed

PRECOMPUTED = "precomputed"


class Estimators:
    """The parts of a job's method, and the top-level values that fill their parameters."""

    def __init__(
        self,
        names: Mapping[str, str],
        values: Mapping[str, Mapping[str, Any]],
        wrap: Any,
        seed: int,
        n_jobs: int | None,
    ) -> None:
        self.kernel, self.extender, self.embedder = (
            Part(group, names[group], group, values[group])
            for group in ("kernel", "extender", "embedder")
        )
        self.embedder.usual_extender = self.extender
        self.wrappers = wrappers(wrap, values.get(WRAP, {}))
        self.seed, self.n_jobs = seed, n_jobs

    @property
    def on_distances(self) -> bool:
        """Whether the data are distances, which one ``metric`` key says for all components."""
        with_metric = (part for part in self.walk() if "metric" in {*part.keys, *part.given})
        return any(part.value("metric") == PRECOMPUTED for part in with_metric)

    @property
    def placer(self) -> Part | None:
        """The extender that places new rows on the map; None if the embedder takes none."""
        return self.embedder.inner.get("extender")

    def walk(self) -> Iterator[Part]:
        """Yield every part."""
        for part in (self.kernel, self.extender, self.embedder, *self.wrappers):
            yield from part.walk()

    def title(self) -> str:
        """Name the target's extender inside its wrappers."""
        title = self.extender.title()
        for wrapper in self.wrappers:
            title = f"{wrapper.name}({title})"
        return title

    def build(self) -> tuple[Any, Any]:
        """Return the target's extender and the embedder, or raise for a value that they refuse."""
        on_distances, has_map = self.on_distances, self.embedder.name != "none"
        self._build(self.kernel, on_distances)  # checked even where nothing uses it
        # After an embedder, the target's extender is given coordinates.
        extender = self._build(self.extender, on_distances and not has_map)
        for wrapper in self.wrappers:
            extender = self._build(wrapper, on_distances and not has_map, extender=extender)
        embedder = self._build(self.embedder, on_distances)
        if on_distances and not get_tags(embedder if has_map else extender).input_tags.pairwise:
            first = self.embedder if has_map else self.extender
            inside = " inside its wrappers" * bool(self.wrappers and not has_map)
            raise ValueError(
                f"{first} cannot work on precomputed distances{inside}. "
                "Choose another, or give the features themselves."
            )
        return extender, embedder

    def _build(self, part: Part, on_distances: bool, **wrapped: Any) -> Any:
        values = part.own_values | wrapped
        if "metric" in values and on_distances != (values["metric"] == PRECOMPUTED):
            values["metric"] = PRECOMPUTED if on_distances else "euclidean"
        for key in part.filled:
            if key == "kernel":
                values[key] = self._build(self.kernel, on_distances)
            else:
                values[key] = self.n_jobs if key == "n_jobs" else self.seed
        inner = {place: self._build(x, on_distances) for place, x in part.to_build().items()}
        for parameter in {place.partition(".")[0] for place in inner}:
            if parameter in inner:
                values[parameter] = inner[parameter]
            else:
                entries = listed(part.value(parameter))
                values[parameter] = [(x, inner.get(f"{parameter}.{x}", y)) for x, y in entries]
        try:
            component = choices.factory(part.kind, part.name)(**values)
            if hasattr(component, "check_params"):
                component.check_params()
            elif hasattr(component, "_parameter_constraints"):
                component._validate_params()  # scikit-learn's estimators have no public check
        except (ValueError, TypeError) as error:
            raise ValueError(f"{part}: {error}") from error
        return component
