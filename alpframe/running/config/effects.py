"""Find the keys that have no effect on a job, so that they are neither ranked nor overlooked."""

from collections.abc import Container, Iterator
from typing import Any

from alpframe.data import Split
from alpframe.embedders.base import uses_own_formula
from alpframe.running.config import choices
from alpframe.running.config.estimators import PRECOMPUTED
from alpframe.running.config.groups import STOCK
from alpframe.running.config.implied import implied
from alpframe.running.config.settings import Settings
from alpframe.tracking.record import flatten, safe_key

_METHOD = ("kernel", "extender", "embedder")
_OUTPUT_ONLY = ("exact_loocv", "task.figures", "task.annotate")
"""They add to what a run writes, and change none of its scores."""
_ROLES = (
    *("target", "features", "drop", "categorical", "weight", "groups"),
    *("test_path", "test_sheet"),
)

Reasons = Iterator[tuple[str, str]]


class Effects:
    """The keys, and whole groups, that a job's result does not depend on.

    Without the ``split``, the data are taken to have a target and no test rows of their own.
    """

    def __init__(self, settings: Settings, split: Split | None = None) -> None:
        self.settings, self.split = settings, split
        self.params = flatten(settings.describe())
        found = self._of_a_saved_model() if settings.streams else self._of_a_fit()
        self.reasons = {key: reason for key, reason in found if key in self.params}

    @property
    def ineffective(self) -> list[str]:
        """Their names as parameters. A key of the user's own acts only through other keys."""
        output_only = [key for key in _OUTPUT_ONLY if key in self.params]
        extender = choices.factory("extender", self.settings.names["extender"])
        if isinstance(extender, type) and not hasattr(extender, "predict_interval"):
            output_only += {"task.coverage"} & self.params.keys()  # the task itself warns of it
        return [*self.reasons, *output_only, *flatten(self.settings.extras)]

    def complaints(self, swept: Container[str]) -> Iterator[str]:
        """Word a warning for each one that the user set."""
        usual = self._defaults()
        for name, reason in self.reasons.items():
            for key, value in self.params.items():
                is_set = value not in (*usual.get(key, ()), PRECOMPUTED)
                if is_set and name in (key, key.partition(".")[0]):
                    yield f"{key}={value} has no effect: {reason}."
        for key in self.settings.unused_extras:
            if key in swept:
                yield f"+{safe_key(key)} has no effect: no key refers to it as ${{{key}}}."

    def _of_a_saved_model(self) -> Reasons:
        data = self.settings.names["data"]
        keys = [*choices.shared_keys("data", data), *(_ROLES if data == "file" else ())]
        for key in (*_METHOD, *(f"data.{key}" for key in keys if key != "guard_csv")):
            yield key, "task=predict applies the model as it was saved, to every row"
        yield "exact_loocv", "task=predict fits nothing"

    def _of_a_fit(self) -> Reasons:
        yield from self._of_the_method()
        if self.settings.names["task"] == "embed":
            for key in ("data.split", "data.test_size", "scores"):
                yield key, "task=embed holds out no rows"
        elif not self._fits_a_target():
            yield "scores", "no target is fitted"
        if self.split and self.split.own_split:
            yield "data.test_size", "the data have test rows of their own; see data.split"
        if self.settings.estimators.on_distances:
            for key in ("data.standardize", "data.clip"):
                yield key, "distances are taken as they are"

    def _of_the_method(self) -> Reasons:
        names, values = self.settings.names, self.settings.values
        placer = self.settings.estimators.placer
        if self._places_by_formula():
            placer = None
        used = {placer, names["extender"] if self._fits_a_target() else None} - {None}
        if names["extender"] not in used:
            yield from self._of_an_idle_extender()
        users = [*(("extender", str(name)) for name in used), ("embedder", names["embedder"])]
        if not any("kernel" in choices.filled_parameters(*user) for user in users):
            idle = [f"{group}={name}" for group, name in sorted(users) if name != "none"]
            yield "kernel", f"{' and '.join(idle)} take{'s' * (len(idle) == 1)} no kernel"
        if names["embedder"] == "dm" and values["embedder"]["n_components"] is not None:
            yield "embedder.delta", "embedder.n_components sets the number of coordinates"

    def _places_by_formula(self) -> bool:
        placer = self.settings.estimators.placer
        return placer is not None and uses_own_formula(
            choices.factory("embedder", self.settings.names["embedder"]),
            choices.factory("extender", placer),
        )

    def _fits_a_target(self) -> bool:
        if self.settings.names["task"] == "extend":
            return self.settings.values["task"]["two_step"]
        has_map = self.settings.names["embedder"] != "none"
        return not (has_map and self.split and self.split.y_train is None)

    def _of_an_idle_extender(self) -> Reasons:
        names, placer = self.settings.names, self.settings.estimators.placer
        if placer is None:
            how = f"embedder={names['embedder']} places new rows itself"
        elif self._places_by_formula():
            how = f"Nyström's formula for embedder={names['embedder']} has no settings"
        else:
            how = f"embedder.extender={placer} places new rows"
        is_named = placer is not None and not self.settings.values["embedder"]["extender"]
        keys = [key for key in self.params if key.startswith("extender.")]
        for key in keys if is_named else ["extender"]:
            yield key, f"{how}, and no target is fitted"

    def _defaults(self) -> dict[str, list[str]]:
        """Return the values that each key can have without the user's doing."""
        names = self.settings.names
        own: dict[str, Any] = {group: choices.defaults(group, names[group]) for group in names}
        following = implied({group: names[group] for group in ("task", "embedder")})
        usual: dict[str, list[str]] = {}
        for config in (own, following, STOCK, {"exact_loocv": False, "scores": None}):
            for key, value in flatten(config).items():
                usual.setdefault(key, []).append(value)
        return usual
