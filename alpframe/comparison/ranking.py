"""Rank methods against each other, averaged over seeds, one problem at a time."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev

from alpframe.comparison import metrics
from alpframe.comparison.grouping import HANDICAPS, Config, Entry, differences, grouped, identity
from alpframe.comparison.ties import tied
from alpframe.tracking.record import FAILED, FINISHED, Record


@dataclass
class Method:
    """The runs of one problem that differ only in their seed."""

    label: str
    runs: dict[str, Record]
    """By seed."""
    config: Config = field(default_factory=dict)
    scores: dict[str, float] = field(default_factory=dict)
    """By seed, for the runs that have the score."""
    failed_seeds: frozenset[str] = frozenset()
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

    problem: Config
    metric: str | None
    methods: list[Method]
    other_metrics: list[str]
    higher_is_better: bool = False
    failed: list[str] = field(default_factory=list)
    """The labels of the methods with a run that failed."""
    title: str = ""
    data_set: str = ""
    """A short name that no other data set of the comparison has."""
    short_name: str = ""
    """`data_set` without the handicaps, which all rankings of a summary share."""
    version: str = ""
    """What sets it apart, if its data changed under the same config."""

    @property
    def first_run(self) -> Record:
        """Any one of the runs, for what they have in common."""
        return next(iter(self.methods[0].runs.values()))

    @property
    def data_name(self) -> str:
        """The name of the data, which their variants share."""
        return self.first_run.data_name + self.version

    @property
    def source(self) -> str:
        """The data's own name, or else their file or dataset."""
        return self.first_run.data_label or self.problem.get("data.path", self.problem["data"])


def rank(placed: Sequence[Entry], request: str | None) -> list[Ranking]:
    """Return a ranking for each problem, by the requested metric or else the usual one."""
    finished = [entry for entry in placed if entry.run.status == FINISHED]
    chosen = metrics.chosen_score([entry.run for entry in finished], request)

    def score(entry: Entry) -> str | None:
        return chosen or metrics.usual_score(entry.run)

    failed = [entry for entry in placed if entry.run.status == FAILED]
    rankings = [
        _ranking(same_data, failed, score(same_data[0]), request)
        for same in grouped(finished, lambda entry: (score(entry), identity(entry.problem)))
        for same_data in _by_data_version(same)
    ]
    _name(rankings)
    return rankings


def _by_data_version(same: list[Entry]) -> list[list[Entry]]:
    """Set apart runs whose data changed under the same config; synthetic data follow the seed."""
    by_seed = grouped(same, lambda entry: entry.run.params.get("seed"))
    changed = any(len({entry.run.digest for entry in of_seed}) > 1 for of_seed in by_seed)
    if changed or "data.path" in same[0].problem:
        return grouped(same, lambda entry: entry.run.digest)
    return [same]


def _name(rankings: list[Ranking]) -> None:
    details = differences([x.problem for x in rankings], besides=("task", "data", "data.path"))
    for ranking, detail in zip(rankings, details, strict=True):
        ranking.title = f"{ranking.problem['task']} on {ranking.source} {detail}".strip()
    for namesakes in grouped(rankings, lambda ranking: ranking.first_run.data_name):
        data = [{k: v for k, v in x.problem.items() if k.startswith("data")} for x in namesakes]
        pairs = zip(differences(data), differences(data, besides=HANDICAPS), strict=True)
        for ranking, (detail, less) in zip(namesakes, pairs, strict=True):
            ranking.data_set = f"{ranking.first_run.data_name} {detail}".strip()
            ranking.short_name = f"{ranking.first_run.data_name} {less}".strip()
    for twins in grouped(rankings, lambda ranking: ranking.title):
        for ranking in twins if len(twins) > 1 else ():
            ranking.version = f" (data digest {ranking.first_run.digest})"
            ranking.title += ranking.version
            ranking.data_set += ranking.version
            ranking.short_name += ranking.version


def _ranking(
    same: list[Entry], failed: list[Entry], metric: str | None, request: str | None
) -> Ranking:
    failed = [entry for entry in failed if identity(entry.problem) == identity(same[0].problem)]
    runs = [entry.run for entry in same]
    if not any(metric in run.metrics for run in runs):
        metric = None
    methods = [
        Method(group[0].label, {x.run.params["seed"]: x.run for x in group}, group[0].method)
        for group in grouped(same, lambda entry: identity(entry.method))
    ]
    ranking = Ranking(same[0].problem, metric, methods, metrics.also_shown(runs, metric))
    ranking.failed = [entry.label for entry in failed]
    for method in methods:
        seeds = {entry.run.params["seed"] for entry in failed if entry.label == method.label}
        method.failed_seeds = frozenset(seeds - method.runs.keys())
        for key in ranking.other_metrics:
            if values := _by_seed(method, key):
                method.others[key] = fmean(values.values())
    if metric:
        ranking.higher_is_better = metrics.higher_is_better(runs, metric, request)
        ranking.methods = _ranked(methods, metric, -1 if ranking.higher_is_better else 1)
    return ranking


def _ranked(methods: list[Method], metric: str, sign: int) -> list[Method]:
    """Return the methods with a rank first, by their scores, and those that tie by their labels."""
    for method in methods:
        if scores := _by_seed(method, metric):
            method.scores = scores
            method.mean, method.deviation = _spread([*scores.values()])
    means = [math.nan if method.mean is None else sign * method.mean for method in methods]
    losses = [math.inf if math.isnan(loss) else loss for loss in tied(means)]
    comparable = _comparable(methods)
    for i in comparable:
        methods[i].rank = 1 + sum(losses[other] < losses[i] for other in comparable)
    order = sorted(
        range(len(methods)), key=lambda i: (i not in comparable, losses[i], methods[i].label)
    )
    best, *others = (methods[i] for i in order)
    for method in others if best.rank else ():
        pairs = [tied([x, best.scores[k]]) for k, x in method.scores.items() if k in best.scores]
        if gaps := [float(own) - float(other) for own, other in pairs]:
            method.gap, deviation = _spread(gaps)
            method.gap_error = None if deviation is None else deviation / math.sqrt(len(gaps))
    return [best, *others]


def _comparable(methods: list[Method]) -> list[int]:
    """Return the methods that have the fullest set of seeds: a mean over other seeds is no match.

    A failure rules a method out, unless all failed on that seed. Among equally full sets the
    commonest counts, and none if that does not settle it.
    """
    excused = frozenset.intersection(*(method.failed_seeds for method in methods))
    fullest = max(len(method.scores) for method in methods)
    seeds = {
        i: frozenset(method.scores)
        for i, method in enumerate(methods)
        if len(method.scores) == fullest and method.failed_seeds == excused
    }
    counts = Counter(seeds.values())
    commonest = [each for each, count in counts.items() if count == max(counts.values())]
    return [i for i in seeds if [seeds[i]] == commonest]


def _by_seed(method: Method, metric: str) -> dict[str, float]:
    return {seed: run.metrics[metric] for seed, run in method.runs.items() if metric in run.metrics}


def _spread(values: list[float]) -> tuple[float, float | None]:
    if not all(map(math.isfinite, values)):
        return sum(values) / len(values), None
    # An exact sum keeps a tie a tie, in whatever order the runs came.
    return fmean(values), stdev(values) if len(values) > 1 else None
