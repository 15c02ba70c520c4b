"""The ``tune.*`` keys, and the candidates that come of them."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sklearn.model_selection import ParameterGrid

from alpframe.comparison.grouping import PREPARATION
from alpframe.running.config.groups import GROUPS, METHOD, NAME, TUNE
from alpframe.running.config.nesting import below, dotted, names_parts, without_keys_of
from alpframe.running.config.quoting import written
from alpframe.running.config.schema import UnknownKeyError
from alpframe.running.config.slots import listed

Config = dict[str, Any]


class Candidate(NamedTuple):
    """One combination of the values to try."""

    point: Config
    settings: Any
    """Of the job with these values, and nothing left to tune."""

    def __str__(self) -> str:
        return " ".join(f"{key}={written(x, plainly=True)}" for key, x in self.point.items())


@dataclass
class Grid:
    """What one job tunes. A key applies only to the candidates that have it."""

    values: dict[str, list[Any]] = field(default_factory=dict)
    """By key, for the keys that some candidate has."""
    candidates: list[Candidate] = field(default_factory=list)
    lacking: dict[str, UnknownKeyError] = field(default_factory=dict)
    """The keys that none has. Another job of the sweep may."""

    @classmethod
    def of(
        cls, asked: Mapping[str, list[Any]], config: Config, read: Callable[[Config], Any]
    ) -> "Grid":
        """Vary a resolved config, and have each variant ``read`` into settings."""
        grid, flat = cls(), dotted(json.loads(json.dumps(config, default=str)))
        # Sorted, a component comes before its keys.
        points = (dict(sorted(point.items())) for point in ParameterGrid(dict(asked)))
        found = (grid._candidate(point, flat, read) for point in points)
        grid.candidates = [*{repr(each.point): each for each in found}.values()]
        used = {key for each in grid.candidates for key in each.point}
        grid.values = {key: values for key, values in asked.items() if key in used}
        grid.lacking = {key: error for key, error in grid.lacking.items() if key not in used}
        return grid if used else cls(lacking=grid.lacking)

    def _candidate(self, point: Config, flat: Config, read: Callable[[Config], Any]) -> Candidate:
        try:
            return Candidate(point, read(_at_point(flat, point)))
        except UnknownKeyError as error:
            if not (lacking := [key for key in point if f"{key}.".startswith(f"{error.key}.")]):
                raise
            self.lacking |= dict.fromkeys(lacking, error)
        except ValueError as error:
            raise ValueError(f"In {TUNE}.*: {error}") from error
        return self._candidate({k: x for k, x in point.items() if k not in lacking}, flat, read)


def asked_of(config: Config) -> dict[str, list[Any]]:
    """Take the ``tune.*`` keys out of a config. Null stands for a key that is not tuned."""
    flat = dotted({key: config.pop(key) for key in [*config] if key.partition(".")[0] == TUNE})
    if flat.get(TUNE) is not None:
        raise ValueError(f"{TUNE} must hold keys, as in '{TUNE}.extender.mu=[1.4,2,4]'.")
    asked = {key: values for key, values in below(flat, TUNE).items() if values is not None}
    for key, values in asked.items():
        if key.partition(".")[0] not in METHOD and key not in PREPARATION:
            raise ValueError(
                f"{TUNE}.{key}: only a method's keys can be tuned, which are those of "
                f"{', '.join(METHOD)}, and {', '.join(PREPARATION)}. Sweep any other with -m."
            )
        if not isinstance(values, list) or not values:
            raise ValueError(
                f"{TUNE}.{key} must be a list of the values to try, as in '{TUNE}.{key}=[a,b]', "
                f"not {values!r}."
            )
    return asked


def check_tuned_keys(grids: list[Grid]) -> None:
    """Refuse a key that none of these jobs has."""
    for key, error in (item for grid in grids for item in grid.lacking.items()):
        if not any(key in grid.values for grid in grids):
            raise ValueError(f"{TUNE}.{key}: {error} {TUNE}.{key}=null leaves it out.")


def _at_point(flat: Config, point: Config) -> Config:
    for key, value in point.items():
        if key in GROUPS or names_parts(key):
            flat = without_keys_of(key, flat, [label for label, _ in listed(value)])
        flat = flat | {key: value}
    groups = {group: {NAME: flat[group], **below(flat, group)} for group in GROUPS}
    return groups | {key: x for key, x in flat.items() if key.partition(".")[0] not in GROUPS}
