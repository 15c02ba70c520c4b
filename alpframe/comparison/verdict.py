"""A summary in a sentence: who leads, by how much, and whether that is more than chance."""

from collections.abc import Sequence

from alpframe.comparison.cells import number, percent
from alpframe.comparison.contrasts import Contrast, has_fixed_test_rows
from alpframe.comparison.names import short_name
from alpframe.comparison.significance import LEVEL
from alpframe.comparison.summary import Summary


def verdicts(summaries: Sequence[Summary]) -> list[str]:
    """Return the first summary's verdict, and those that have another leader."""
    contested = [each for each in summaries if len(each.ranked) > 1 and each.leaders]
    firsts = {tuple(summary.leaders): summary for summary in reversed(contested)}
    return [verdict(each) for each in contested if firsts[tuple(each.leaders)] is each]


def verdict(summary: Summary) -> str:
    """Set the leader against the reference, or else against the next best."""
    if len(summary.ranked) < 2 or not summary.leaders:
        return ""
    count = len(summary.rankings)
    place = f"over {count} data sets" if count > 1 else f"on {summary.rankings[0].data_name}"
    place += summary.condition
    leader = min(summary.leaders, key=lambda label: label != summary.reference)
    others = [x.method for x in summary.ranked if x.method not in summary.leaders]
    who, whose = f"{short_name(leader)} leads {place}", "its"
    if len(summary.leaders) > 1:
        who = f"{_listed(summary.leaders)} tie for the lead {place}"
        whose = f"{short_name(leader)}'s"
    if not others:
        return f"{who}."
    rival = summary.reference if summary.reference in others else others[0]
    role = "the reference" if rival == summary.reference else "the next best"
    contrast = summary.contrast(leader, rival)
    if contrast.gap is None:
        return f"{who}, ahead of {short_name(rival)}, {role}."
    gap = percent(abs(contrast.gap)) if contrast.is_relative else number(abs(contrast.gap), 2)
    margin = f"{'typically ' * (count > 1)}{gap} {'higher' if contrast.gap > 0 else 'lower'}"
    margin = f"{whose} {summary.metric} is {margin} than that of {short_name(rival)}, {role}"
    if (contrast.gap > 0) != summary.rankings[0].higher_is_better and contrast.gap:
        return f"{who} by mean rank alone: {margin}, so the lead is in doubt."
    claim = f"{who}: {margin}"
    if doubt := _why_untested(summary, contrast):
        return f"{claim}, but {doubt}."
    p_values = {x: summary.p_value(leader, x) for x in others}
    if (p_value := p_values[rival] or 0) >= LEVEL:
        seeds = f" with {len(contrast.gaps)} seeds" * (count == 1)
        return f"{claim}, which may be chance{seeds} (p = {number(p_value, 2)})."
    close = [label for label, p in p_values.items() if p is not None and p >= LEVEL]
    rest = f"; its lead over {_listed(close)} may be chance" if close else ""
    where = " on these data" * (count == 1)
    return f"{claim}, which is more than chance{where} (p = {number(p_value, 2)}){rest}."


def _why_untested(summary: Summary, contrast: Contrast) -> str:
    if len(summary.rankings) > 1:
        if summary.repeated_sources:
            return "variants of one data set cannot rule out chance"
        too_few = f"{len(summary.rankings)} data sets are too few to rule out chance"
        return too_few * summary.too_few
    if contrast.p_value is not None:
        return ""
    if len(contrast.gaps) == 1:
        return "one seed cannot rule out chance"
    if has_fixed_test_rows(summary.rankings[0]):
        return "one set of test rows cannot rule out chance"
    return "seeds that all give the same gap cannot rule out chance"


def _listed(labels: list[str], most: int = 4) -> str:
    names = [*map(short_name, labels)]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
