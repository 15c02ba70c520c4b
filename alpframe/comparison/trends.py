"""A metric against a key that a sweep varied, or against another metric."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from statistics import fmean, geometric_mean

from alpframe.comparison.grouping import (
    TARGET_NOISE,
    TRAIN_ROWS,
    Config,
    as_number,
    differences,
    grouped,
    identity,
    method_labels,
)
from alpframe.comparison.metrics import higher_is_better
from alpframe.comparison.ranking import Method, Ranking
from alpframe.registry import unknown_name

# Numbers that name something, and measure nothing.
_NAMES = (".id", ".target", ".sheet", ".groups", ".weight", ".path", ".root", "digest", "version")


@dataclass
class Point:
    """The runs that differ only in their seed."""

    value: str
    """Of the swept key."""
    x: float | str | None
    """Text on an axis of choices. None if the method has no place on the axis."""
    y: dict[str, float]
    """By seed."""

    @property
    def mean(self) -> float:
        """Of the seeds."""
        return fmean(self.y.values())


@dataclass
class Panel:
    """One data set's points, by the label of their line."""

    title: str
    lines: dict[str, list[Point]] = field(default_factory=dict)


@dataclass
class Trend:
    """What a figure of ``y`` against ``x`` shows."""

    x: str
    y: str
    panels: list[Panel]
    higher_is_better: bool
    pooled: Panel | None = None
    """All panels in one, if they differ only in their data."""
    is_relative: bool = False
    """Whether that is a geometric mean, as a multiple of its lowest point."""


def swept_keys(rankings: Sequence[Ranking]) -> list[str]:
    """Return the keys that take several numbers while all else is equal; the data's, if any do."""
    cases = [(x.problem, method.config) for x in rankings if x.metric for method in x.methods]
    for side in (0, 1):
        keys = sorted({key for case in cases for key in case[side] if not key.endswith(_NAMES)})
        if swept := [key for key in keys if _is_swept(key, [a | b for a, b in cases])]:
            return swept
    return []


def swept_trends(rankings: Sequence[Ranking]) -> list[Trend]:
    """Return each score against each swept key."""
    by_score = grouped((x for x in rankings if x.metric), lambda x: (x.problem["task"], x.metric))
    found = []
    for same in by_score:
        for key in swept_keys(same):
            with suppress(ValueError):  # no method has the score with all its seeds
                found.append(trend(same, key, str(same[0].metric)))
    return found


def trend(rankings: Sequence[Ranking], x: str, y: str) -> Trend:
    """Gather the points. If ``x`` is a metric, a line joins those along the swept key."""
    runs = [run for ranking in rankings for m in ranking.methods for run in m.runs.values()]
    keys = {
        key for ranking in rankings for m in ranking.methods for key in ranking.problem | m.config
    }
    metrics = {key for run in runs for key in run.metrics}
    if y not in metrics:
        raise ValueError(unknown_name("metric", y, sorted(metrics)))
    if x not in keys | metrics:
        raise ValueError(unknown_name("key or metric", x, [*sorted(metrics), *sorted(keys)]))
    along = x if x in keys else next(iter(swept_keys(rankings)), "")
    cases = [
        (ranking, method)
        for ranking in rankings
        for method in _with_every_seed(ranking)
        if all(y in run.metrics and (x in keys or x in run.metrics) for run in method.runs.values())
    ]
    if not cases:
        raise ValueError(f"No method has both {x} and {y} for all its seeds.")
    points = [_point(*case, along, x, y) for case in cases]
    if all(point.x is None for point in points):
        points = [replace(point, x=point.value or None) for point in points]
    lines = [_without(m.config, along) for _, m in cases]
    distinct = {identity(line): line for line in lines}
    labels = dict(zip(distinct, method_labels([*distinct.values()], runs[0]), strict=True))
    places = grouped(range(len(cases)), lambda i: _place(cases[i][0], along))
    firsts = [cases[place[0]][0] for place in places]
    panels = [Panel(title) for title in _titles(firsts, along)]
    for panel, place in zip(panels, places, strict=True):
        for i in place:
            label = labels[identity(lines[i])]
            if points[i].x is None and points[i].value:
                label += f" {along}={points[i].value}"
            panel.lines.setdefault(label, []).append(points[i])
        for line in panel.lines.values():
            line.sort(key=lambda point: _order(along, point))
    found = Trend(x, y, panels, higher_is_better(runs, y, None))
    if len({ranking.data_name for ranking in firsts}) == len(panels) > 1:
        _pool(found)
    return found


def _is_swept(key: str, configs: list[Config]) -> bool:
    numbered = [config for config in configs if _is_numbered(key, config.get(key))]
    if len({config[key] for config in numbered}) < 2:
        return False
    lines = grouped(numbered, lambda config: identity(_without(config, key)))
    return any(len({config[key] for config in line}) > 1 for line in lines)


def _is_numbered(key: str, value: str | None) -> bool:
    return as_number(value) is not None or (key in (TRAIN_ROWS, TARGET_NOISE) and value == "null")


def _without(config: Config, key: str) -> Config:
    """Leave out a key, and with a component's name all its keys."""
    return {k: value for k, value in config.items() if k != key and not k.startswith(f"{key}.")}


def _with_every_seed(ranking: Ranking) -> list[Method]:
    """A mean over fewer seeds would put a step in the line."""
    most = max(len(method.runs) for method in ranking.methods)
    return [method for method in ranking.methods if len(method.runs) == most]


def _point(ranking: Ranking, method: Method, along: str, x: str, y: str) -> Point:
    value, runs = (ranking.problem | method.config).get(along, ""), method.runs
    # A run trains on fewer rows than were asked for, if it has no more.
    measured = "n_train" if x == TRAIN_ROWS else None if x == along else x
    place = 0.0 if (x, value) == (TARGET_NOISE, "null") else as_number(value)
    if measured and all(measured in run.metrics for run in runs.values()):
        place = fmean(run.metrics[measured] for run in runs.values())
    return Point(value, place, {seed: run.metrics[y] for seed, run in runs.items()})


def _order(along: str, point: Point) -> tuple[float, str]:
    if (number := as_number(point.value)) is None:
        number = 0 if along == TARGET_NOISE else math.inf
    return number, point.value


def _place(ranking: Ranking, along: str) -> tuple:
    return identity(_without(ranking.problem, along)), ranking.version


def _titles(rankings: list[Ranking], along: str) -> list[str]:
    titles = {}
    for namesakes in grouped(range(len(rankings)), lambda i: rankings[i].data_name):
        details = differences([_without(rankings[i].problem, along) for i in namesakes])
        for i, detail in zip(namesakes, details, strict=True):
            titles[i] = f"{rankings[i].data_name} {detail}".strip()
    return [titles[i] for i in range(len(rankings))]


def _pool(found: Trend) -> None:
    """Average, seed by seed, the points that every data set has."""
    everything = [p for panel in found.panels for line in panel.lines.values() for p in line]
    is_positive = all(y > 0 for point in everything for y in point.y.values())
    found.is_relative = is_positive and not found.higher_is_better
    mean = geometric_mean if found.is_relative else fmean
    pooled = Panel(f"All {len(found.panels)} data sets")
    for label in found.panels[0].lines:
        points = (point for panel in found.panels for point in panel.lines.get(label, ()))
        for same in grouped(points, lambda point: point.value):
            seeds = set.intersection(*(set(point.y) for point in same))
            if seeds and len(same) == len(found.panels):
                y = {seed: mean([point.y[seed] for point in same]) for seed in sorted(seeds)}
                middle = Point(same[0].value, _middle(point.x for point in same), y)
                pooled.lines.setdefault(label, []).append(middle)
    points = (point for line in pooled.lines.values() for point in line)
    lowest = min((point.mean for point in points), default=1) if found.is_relative else 1
    for line in pooled.lines.values():
        for point in line:
            point.y = {seed: y / lowest for seed, y in point.y.items()}
    found.pooled = pooled if pooled.lines else None


def _middle(places: Iterable[float | str | None]) -> float | str | None:
    first, *_ = distinct = [*places]
    numbers = [x for x in distinct if isinstance(x, float)]
    if len(set(numbers)) < 2:
        return first
    return geometric_mean(numbers) if min(numbers) > 0 else fmean(numbers)
