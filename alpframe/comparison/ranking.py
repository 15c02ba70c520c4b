"""Rank a sweep's runs: methods against each other, averaged over seeds, one problem at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev

from alpframe.tracking.record import FINISHED, Record

# A run is ranked by the first of these that it has; the sign makes lower better.
_SCORES = {"coordinate_error": 1, "test_rmse": 1, "test_accuracy": -1, "validation_error": 1}
ALSO_SHOWN = ("validation_error", "cluster_agreement", "n_levels", "fit_seconds", "predict_seconds")
_PREPARATION = ("data.standardize", "data.clip")


@dataclass
class Method:
    """The runs of one problem that differ only in their seed."""

    label: str
    runs: dict[str, Record]
    """By seed."""
    rank: int | None = None
    mean: float | None = None
    deviation: float | None = None
    gap: float | None = None
    """The mean difference from the best method, seed by seed."""
    gap_error: float | None = None
    """The standard error of `gap`."""
    others: dict[str, float] = field(default_factory=dict)
    """The means of further metrics."""


@dataclass
class Ranking:
    """The methods that were scored on the same problem, best first."""

    title: str
    metric: str | None
    methods: list[Method]

    @property
    def other_metrics(self) -> list[str]:
        """The further metrics that any method has."""
        present = {key for method in self.methods for key in method.others} - {self.metric}
        return [key for key in ALSO_SHOWN if key in present]


@dataclass
class Comparison:
    """A ranking for each problem, and the jobs that did not finish."""

    rankings: list[Ranking]
    unfinished: list[Record]


def compare(records: Sequence[Record]) -> Comparison:
    """Compare the finished runs, and keep the others for listing."""
    finished = [record for record in records if record.status == FINISHED]
    problems = [
        same_data
        for runs in _grouped(finished, lambda run: (_metric(run), *_problem(run).items()))
        for same_data in _by_data_version(runs)
    ]
    titles = _titles(problems)
    return Comparison(
        [_ranking(title, runs) for title, runs in zip(titles, problems, strict=True)],
        [record for record in records if record.status != FINISHED],
    )


def _metric(run: Record) -> str | None:
    return next((key for key in _SCORES if key in run.metrics), None)


def _problem(run: Record) -> dict[str, str]:
    """Return the parameters that decide what a score is measured against."""

    def decides(key: str) -> bool:
        group = key.partition(".")[0]
        if run.params["task"] == "extend":  # the embedding itself is the truth
            return key == "task" or group in ("data", "kernel", "embedder")
        return key == "task" or (group == "data" and key not in _PREPARATION)

    return {key: run.params[key] for key in sorted(run.params) if decides(key)}


def _method(run: Record) -> dict[str, str]:
    problem = _problem(run)
    return {key: run.params[key] for key in sorted(run.params) if key not in (*problem, "seed")}


def _by_data_version(runs: list[Record]) -> list[list[Record]]:
    """Set apart runs whose data changed under the same config; synthetic data follow the seed."""
    by_seed = _grouped(runs, lambda run: run.params.get("seed"))
    changed = any(len({run.digest for run in same_seed}) > 1 for same_seed in by_seed)
    if changed or "data.path" in runs[0].params:
        return _grouped(runs, lambda run: run.digest)
    return [runs]


def _titles(problems: list[list[Record]]) -> list[str]:
    firsts = [runs[0] for runs in problems]
    details = _differences([_problem(run) for run in firsts], besides=("task", "data", "data.path"))
    titles = [
        f"{run.params['task']} on {_data_name(run)} {detail}".strip()
        for run, detail in zip(firsts, details, strict=True)
    ]
    return [
        title if titles.count(title) == 1 else f"{title} (data digest {run.digest})"
        for title, run in zip(titles, firsts, strict=True)
    ]


def _data_name(run: Record) -> str:
    return run.params.get("data.path", run.params["data"])


def _differences(configs: list[dict[str, str]], besides: Sequence[str] = ()) -> list[str]:
    """Describe each config by its values that vary; ``extender.mu`` varies within one extender."""

    def owner(config: dict[str, str], key: str) -> tuple[str, str | None]:
        return key, config.get(key.partition(".")[0]) if "." in key else None

    values = defaultdict(set)
    for config in configs:
        for key, value in config.items():
            values[owner(config, key)].add(value)
    return [
        " ".join(
            f"{key}={value}"
            for key, value in config.items()
            if key not in besides and len(values[owner(config, key)]) > 1
        )
        for config in configs
    ]


def _ranking(title: str, runs: list[Record]) -> Ranking:
    groups = _grouped(runs, lambda run: tuple(_method(run).items()))
    labels = _differences([_method(group[0]) for group in groups], besides=("model_digest",))
    methods = [
        Method(
            label or f"extender={group[0].params['extender']}",
            {run.params["seed"]: run for run in group},
        )
        for label, group in zip(labels, groups, strict=True)
    ]
    for method in methods:
        method.others = _other_means(method.runs.values())
    if metric := _metric(runs[0]):
        methods = _ranked(methods, metric)
    return Ranking(title, metric, methods)


def _ranked(methods: list[Method], metric: str) -> list[Method]:
    """Rank the methods that have the fullest set of seeds: a mean over other seeds is no match."""
    for method in methods:
        method.mean, method.deviation = _spread([r.metrics[metric] for r in method.runs.values()])
    seeds = max((method.runs.keys() for method in methods), key=len)

    def order(method: Method) -> tuple[bool, float]:
        assert method.mean is not None
        score = _SCORES[metric] * method.mean
        return method.runs.keys() != seeds, math.inf if math.isnan(score) else score

    methods = sorted(methods, key=order)
    best, orders = methods[0], [order(method) for method in methods]
    for method in methods:
        if method.runs.keys() == seeds:
            method.rank = orders.index(order(method)) + 1  # ties share a rank
        shared = [seed for seed in method.runs if seed in best.runs]
        if method is not best and shared:
            gaps = [method.runs[s].metrics[metric] - best.runs[s].metrics[metric] for s in shared]
            method.gap, deviation = _spread(gaps)
            method.gap_error = None if deviation is None else deviation / math.sqrt(len(gaps))
    return methods


def _other_means(runs: Iterable[Record]) -> dict[str, float]:
    values = defaultdict(list)
    for run in runs:
        for key, value in run.metrics.items():
            if key in ALSO_SHOWN:
                values[key].append(value)
    return {key: fmean(numbers) for key, numbers in values.items()}


def _spread(values: list[float]) -> tuple[float, float | None]:
    defined = len(values) > 1 and all(map(math.isfinite, values))
    return sum(values) / len(values), stdev(values) if defined else None


def _grouped(runs: Iterable[Record], key: Callable[[Record], Hashable]) -> list[list[Record]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return list(groups.values())
