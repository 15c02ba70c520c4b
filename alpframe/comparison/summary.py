"""Rank methods across data sets. Each data set is one sample, however many seeds it had."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.stats import rankdata

from alpframe.comparison.contrasts import Contrast, over_data_sets, over_seeds
from alpframe.comparison.grouping import (
    HANDICAPS,
    TRAIN_ROWS,
    Config,
    differences,
    grouped,
    hardship,
    identity,
)
from alpframe.comparison.names import short_name
from alpframe.comparison.ranking import Ranking
from alpframe.comparison.significance import data_sets_needed, holm, holm_p_values
from alpframe.comparison.standings import Standing, by_errors, by_ratios, standings_of
from alpframe.comparison.ties import tied


@dataclass
class Summary:
    """The methods that met on the same data sets, by their mean rank."""

    detail: str
    """The keys that set it apart from the comparison's other summaries."""
    rankings: list[Ranking]
    """Those that count."""
    standings: list[Standing]
    losses: np.ndarray
    """A row for each ranking, and a column for each method that has a mean rank."""
    p_values: np.ndarray
    """Between those methods, corrected for all pairs."""
    reference: str | None = None
    contrasts: dict[str, Contrast] = field(default_factory=dict)
    """Of the other methods with the reference, corrected for these pairs only."""
    notes: list[str] = field(default_factory=list)

    @property
    def metric(self) -> str:
        """What the methods are ranked by."""
        return " and ".join(dict.fromkeys(str(ranking.metric) for ranking in self.rankings))

    @property
    def condition(self) -> str:
        """Its `detail` as the end of a phrase."""
        return f" with {self.detail}" * bool(self.detail)

    @property
    def title(self) -> str:
        """Its heading."""
        count = f"{len(self.rankings)} data set{'s' * (len(self.rankings) > 1)}"
        return f"Summary of {self.metric} over {count}{self.condition}"

    @property
    def ranked(self) -> list[Standing]:
        """The standings that have a mean rank."""
        return self.standings[: len(self.p_values)]

    @property
    def leaders(self) -> list[str]:
        """The methods with the best mean rank; none if every method failed."""
        best = self.ranked[0].mean_rank
        return [x.method for x in self.ranked if x.mean_rank == best and x.data_sets]

    @property
    def n_tests(self) -> int:
        """How many pairs of methods the standings' p-values are corrected for."""
        return len(self.contrasts) if self.reference else math.comb(len(self.ranked), 2)

    @property
    def too_few(self) -> bool:
        """Whether no outcome on so few data sets could be significant."""
        return len(self.rankings) < data_sets_needed(self.n_tests)

    @property
    def repeated_sources(self) -> list[str]:
        """The data of which several variants count."""
        sources = Counter(ranking.source for ranking in self.rankings)
        return [source for source, count in sources.items() if count > 1]

    @property
    def is_contest(self) -> bool:
        """Whether there is more to say than a single ranking does."""
        return len(self.ranked) > 1 and (len(self.rankings) > 1 or bool(self.reference))

    def contrast(self, label: str, baseline: str) -> Contrast:
        """Compare two ranked methods, without a correction. Only one data set goes by seeds."""
        if len(self.rankings) == 1:
            return over_seeds(self.rankings[0], label, baseline)
        own, other = self.losses.T[[self._column(label), self._column(baseline)]]
        return over_data_sets(
            own, other, by_errors(self.rankings), by_ratios(self.rankings, self.losses)
        )

    def p_value(self, label: str, other: str) -> float | None:
        """Return a pair's corrected p-value, or None if it is not among those tested."""
        if self.reference:
            rest = {label, other} - {self.reference}
            return self.contrasts[rest.pop()].p_value if len(rest) == 1 else None
        if len(self.rankings) > 1:
            return float(self.p_values[self._column(label), self._column(other)])
        # Bonferroni's correction spares a long search the tests of all its other pairs.
        plain = self.contrast(label, other).p_value
        return None if plain is None else min(1, plain * self.n_tests)

    def _column(self, label: str) -> int:
        return [standing.method for standing in self.ranked].index(label)


def summarise(rankings: Sequence[Ranking], reference: str | None = None) -> list[Summary]:
    """Return a summary for each task, embedder of ``extend``, and handicap, the mildest first."""
    groups = grouped((x for x in rankings if x.metric), lambda x: identity(_setting(x)))
    groups.sort(key=lambda group: hardship(group[0].problem))
    details = differences([_setting(group[0]) for group in groups])
    details = [x.replace(f"{TRAIN_ROWS}=null", "all training rows") for x in details]
    return [x for both in zip(groups, details, strict=True) if (x := _summary(*both, reference))]


def _setting(ranking: Ranking) -> Config:
    return {k: x for k, x in ranking.problem.items() if k in HANDICAPS or not k.startswith("data")}


def _summary(rankings: list[Ranking], detail: str, reference: str | None) -> Summary | None:
    # Sorted, so that no choice between equals falls to whichever was listed first.
    rankings = sorted(rankings, key=lambda ranking: ranking.title)
    labels = sorted({x for r in rankings for x in (*(m.label for m in r.methods), *r.failed)})
    everything = np.array([tied([_loss(x, label) for label in labels]) for x in rankings])
    if np.isnan(everything).all():
        return None
    rows, columns = _largest_full_block(~np.isnan(everything))
    counted, losses = [rankings[i] for i in rows], everything[np.ix_(rows, columns)]
    order = np.argsort(rankdata(losses, axis=1).mean(axis=0), kind="stable")
    columns, losses = columns[order], losses[:, order]
    standings = standings_of(counted, [labels[column] for column in columns], losses)
    standings += [
        Standing(label, int(np.isfinite(everything[:, i]).sum()))
        for i, label in enumerate(labels)
        if i not in columns
    ]
    p_values = holm_p_values(losses, by_ratios(counted, losses))
    summary = Summary(detail, counted, standings, losses, p_values)
    _test(summary, reference)
    left_out = [ranking for i, ranking in enumerate(rankings) if i not in rows]
    summary.notes = _notes(summary, left_out, reference)
    return summary


def _test(summary: Summary, reference: str | None) -> None:
    """Give each standing its p-value against the reference, or else against the first."""
    labels = [standing.method for standing in summary.ranked]
    if reference is not None and reference in labels:
        summary.reference = reference
        summary.contrasts = {x: summary.contrast(x, reference) for x in labels if x != reference}
        tested = [(x, x.p_value) for x in summary.contrasts.values() if x.p_value is not None]
        for (contrast, _), p_value in zip(tested, holm([p for _, p in tested]), strict=True):
            contrast.p_value = p_value
    elif len(summary.rankings) == 1:
        return
    for standing in summary.ranked:
        if standing.method != (baseline := summary.reference or labels[0]):
            standing.p_value = summary.p_value(standing.method, baseline)


def _loss(ranking: Ranking, label: str) -> float:
    """Return the mean score with lower as better: ∞ for a failure, and NaN if it is unknown."""
    for method in ranking.methods:
        if method.label == label and method.rank and method.mean is not None:
            loss = -method.mean if ranking.higher_is_better else method.mean
            return math.inf if math.isnan(loss) else loss
    return math.inf if label in ranking.failed else math.nan


def _largest_full_block(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Choose the data sets and methods that all met, keeping the most results to compare."""
    blocks = [(rows, known[rows].all(axis=0)) for rows in (known.all(axis=1), *known.T)]
    blocks += [(known[:, columns].all(axis=1), columns) for columns in known]
    rows, columns = max(
        (block for block in blocks if block[0].any()),
        key=lambda block: (min(*map(np.sum, block), 2), math.prod(map(np.sum, block))),
    )
    return np.flatnonzero(rows), np.flatnonzero(columns)


def _tuned(rankings: list[Ranking]) -> str:
    keys = {
        method.label: " and ".join(key.removeprefix("extender.") for key in sorted(run.chosen))
        for ranking in rankings
        for method in ranking.methods
        for run in method.runs.values()
    }
    return ", ".join(f"{keys[x]} of {short_name(x)}" for x in sorted(keys) if keys[x])


def _notes(summary: Summary, left_out: list[Ranking], reference: str | None) -> list[str]:
    counted, ranked, notes = summary.rankings, summary.ranked, []
    if reference and not summary.reference:
        notes.append(f"The reference, {reference}, has no rank here, so all pairs are tested.")
    if summary.reference and len(counted) == 1:
        notes.append("The intervals and tests are over seeds, and hold for this data set only.")
    elif summary.too_few:
        notes.append(
            f"Too few data sets to tell: the tests can part {len(ranked)} methods only on "
            f"{data_sets_needed(summary.n_tests)} or more. Seeds do not count."
        )
    if summary.repeated_sources:
        notes.append(
            f"Variants of {', '.join(summary.repeated_sources)} count as data sets. They are not "
            "independent, so the p-values are too small."
        )
    if tuned := _tuned(counted):
        notes.append(f"Tuned in each job, on its training rows: {tuned}.")
    for standing in ranked:
        if failed := [x.short_name for x in counted if _loss(x, standing.method) == math.inf]:
            notes.append(f"{standing.method} failed on {', '.join(failed)}, and ranks last there.")
    if left_out:
        names = ", ".join(ranking.short_name for ranking in left_out)
        notes.append(f"Left out, as some methods lack runs there: {names}.")
    if absent := summary.standings[len(ranked) :]:
        names = ", ".join(standing.method for standing in absent)
        notes.append(f"Not ranked, for lack of scores on some data sets or seeds: {names}.")
    return notes
