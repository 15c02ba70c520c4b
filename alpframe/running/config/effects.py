"""Find the keys that have no effect on a job, so that they are neither ranked nor overlooked."""

from collections.abc import Container, Iterator

from alpframe.data import Split
from alpframe.embedders.base import uses_own_formula
from alpframe.running.config import choices
from alpframe.running.config.estimators import PRECOMPUTED
from alpframe.running.config.groups import METHOD, STOCK, TUNE, WRAP
from alpframe.running.config.implied import implied
from alpframe.running.config.settings import Settings
from alpframe.tasks.base.job import SET_BY_IMPUTE
from alpframe.tracking.record import flatten, safe_key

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
        found = self._of_all_candidates() if settings.grid.candidates else found
        self.reasons = {key: reason for key, reason in found if key in self.params}

    def reason_for(self, key: str) -> str | None:
        """Say why a key has no effect, by itself or with its group, or return None."""
        return self.reasons.get(key) or self.reasons.get(key.partition(".")[0])

    @property
    def ineffective(self) -> list[str]:
        """Their names as parameters. A key of the user's own acts only through other keys."""
        output_only = [key for key in _OUTPUT_ONLY if key in self.params]
        methods = [variant.estimators for variant in self.settings.variants]
        outermost = [
            choices.factory("extender", [x.extender, *x.wrappers][-1].name) for x in methods
        ]
        if all(isinstance(x, type) and not hasattr(x, "predict_interval") for x in outermost):
            output_only += {"task.coverage"} & self.params.keys()  # the task itself warns of it
        return [*self.reasons, *output_only, *flatten(self.settings.extras)]

    def complaints(self, swept: Container[str]) -> Iterator[str]:
        """Word a warning for each one that the user set."""
        usual = self._defaults() if self.reasons else {}
        for name, reason in self.reasons.items():
            for key, value in self.params.items():
                is_set = value not in (*usual.get(key, ()), PRECOMPUTED)
                if is_set and name in (key, key.partition(".")[0]):
                    yield f"{key}={value} has no effect: {reason}."
        for key in self.settings.unused_extras:
            if key in swept:
                yield f"+{safe_key(key)} has no effect: no key refers to it as ${{{key}}}."

    def _of_all_candidates(self) -> Reasons:
        each = [Effects(variant, self.split) for variant in self.settings.variants]
        for key in self.params:
            name = key.removeprefix(f"{TUNE}.")
            reasons = [effects.reason_for(name) for effects in each if name in effects.params]
            if reasons and all(reasons) and (name != key or key in each[0].reasons):
                yield key, str(reasons[0])

    def _of_a_saved_model(self) -> Reasons:
        data = self.settings.names["data"]
        keys = [*choices.shared_keys("data", data), *(_ROLES if data == "file" else ())]
        for key in (*METHOD, *(f"data.{key}" for key in keys if key != "guard_csv")):
            yield key, "task=predict applies the model as it was saved, to every row"
        yield "exact_loocv", "task=predict fits nothing"

    def _of_a_fit(self) -> Reasons:
        yield from self._of_the_method()
        if self.settings.names["task"] == "embed":
            for key in ("data.split", "data.test_size", "scores"):
                yield key, "task=embed holds out no rows"
        elif self.settings.names["task"] == "impute":
            given = self.settings.values["data"]
            overruled = [key for key, value in SET_BY_IMPUTE.items() if given.get(key) != value]
            keys = "split", "test_size", "weight", *overruled
            for key in ("scores", "exact_loocv", *(f"data.{key}" for key in keys)):
                yield key, "task=impute fills every row as it stands, and fits no target"
        elif not self._fits_a_target():
            yield "scores", "no target is fitted"
        if self.split and self.split.own_split:
            yield "data.test_size", "the data have test rows of their own; see data.split"
        if self.settings.estimators.on_distances:
            for key in ("data.standardize", "data.clip"):
                yield key, "distances are taken as they are"

    def _of_the_method(self) -> Reasons:
        names, values, method = self.settings.names, self.settings.values, self.settings.estimators
        users = [method.extender, *method.wrappers] if self._fits_a_target() else []
        if not users and method.wrappers:
            yield WRAP, "no target is fitted, and embedder.extender chooses what places new rows"
        placer = method.placer
        if placer and self._places_by_formula():
            yield from ((key, self._formula) for key in self._keys_below(placer.key))
            placer = None
        if not users and not (placer and placer.base):
            yield from self._of_an_idle_extender()
        users += [method.embedder, *filter(None, [placer])]
        if not any(part.takes_kernel() for part in users):
            idle = sorted({f"{part.kind}={part.name}" for part in users} - {"embedder=none"})
            yield "kernel", f"{' and '.join(idle)} take{'s' * (len(idle) == 1)} no kernel"
        if names["embedder"] == "dm" and values["embedder"]["n_components"] is not None:
            yield "embedder.delta", "embedder.n_components sets the number of coordinates"

    def _places_by_formula(self) -> bool:
        placer = self.settings.estimators.placer
        return placer is not None and uses_own_formula(
            choices.factory("embedder", self.settings.names["embedder"]),
            choices.factory("extender", placer.name),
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
            how = self._formula
        else:
            how = f"embedder.extender={placer.name} places new rows"
        is_named = placer is not None and not self.settings.values["embedder"]["extender"]
        for key in self._keys_below("extender") if is_named else ["extender"]:
            yield key, f"{how}, and no target is fitted"

    @property
    def _formula(self) -> str:
        return f"Nyström's formula for embedder={self.settings.names['embedder']} has no settings"

    def _keys_below(self, start: str) -> list[str]:
        return [key for key in self.params if key.startswith(f"{start}.")]

    def _defaults(self) -> dict[str, list[str]]:
        """Return the values that each key can have without the user's doing."""
        names = self.settings.names
        following = implied({group: names[group] for group in ("task", "embedder")})
        usual: dict[str, list[str]] = {}
        for config in (self.settings.defaults(), following, STOCK):
            for key, value in flatten(config).items():
                usual.setdefault(key, []).append(value)
        return usual
